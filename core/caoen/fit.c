#include "core/caoen/fit.h"

#include "core/caoen/solve.h"

enum { MOST_ROUNDS = 100, MOST_NEW_TIES = 200, CHART_KEYS = 24, KEYS_TO_JUDGE = 60 };

/* In units, in which the tolerance is 1 or a little more. A tie gains weight above the first, and calls for a key above
 * the second. The proof is tried once none misses by the third. */
#define EASY_MISS 0.6
#define LARGE_MISS 0.95
#define HOPEFUL_MISS 1.1
/* Mending starts once no tie misses by the first, and only that share has a large miss; the mean is then about so. */
#define MENDABLE_MISS 1.3
#define MENDABLE_SHARE 0.001
#define FINAL_RMS 0.33
/* In one round, urgency changes by the square of a factor between these. */
#define LEAST_URGING 0.93
#define MOST_URGING 1.5
#define MOST_URGENCY 60.0

typedef struct misses {
    double largest, rms;
    size_t too_large;
} misses;

static misses measure(const qp_ties *ties) {
    misses m = {0};
    for (const qp_tie *tie = ties->items; tie < ties->items + ties->count; tie++) {
        const double miss = qp_point_length(tie->miss);
        m.largest = fmax(m.largest, miss);
        m.rms += miss * miss / (double)ties->count;
        m.too_large += miss > LARGE_MISS;
    }
    m.rms = sqrt(m.rms);
    return m;
}

/* Lawson's reweighting, which turns least squares towards the least largest error. */
static void reweigh(qp_ties *ties, misses m) {
    const double easy = fmax(EASY_MISS, 2 * m.rms);
    for (qp_tie *tie = ties->items; tie < ties->items + ties->count; tie++) {
        const double factor = fmin(fmax(qp_point_length(tie->miss) / easy, LEAST_URGING), MOST_URGING);
        tie->urgency = fmin(fmax(tie->urgency * factor * factor, 1), MOST_URGENCY);
    }
}

/* Wide keys all round, which a sphere or a torus alone would need. */
static void seed(qp_caoen *surface) {
    const unsigned level = surface->blend == QP_BLEND_POWER || surface->normalised ? QP_LEVELS_PER_OCTAVE : 0;
    for (size_t k = 0; k < (surface->domain.aspect ? 9 : 6); k++) {
        const size_t row = k / 3;
        qp_point at = {{(double)(k % 3) / 3, (double)row / 3, 0}};
        if (!surface->domain.aspect) at = (qp_point){{0, 0, 0}};
        if (!surface->domain.aspect) at.v[k % 3] = row ? -1 : 1;
        qp_caoen_set_key(surface, surface->count++,
                         qp_key_at(surface->domain, qp_domain_site(surface->domain, at), level));
    }
}

/* ---- The proof ---- */

static qp_site site_near(const qp_caoen_fit *fit, qp_vec p) {
    const qp_bvh *mesh = &fit->prover.candidate;
    const uint32_t id = qp_bvh_nearest(mesh, p, 0, 1).facet;
    const qp_facet facet = qp_facet_at(mesh->leaves, id);
    const qp_vec weights = qp_facet_weights(&facet, p);
    const uint32_t *v = fit->facets.mesh.triangles.items[mesh->triangle[id]].v;
    qp_site site = {{0}};
    for (size_t k = 0; k < 3; k++) site = qp_site_step(site, fit->facets.sites.items[v[k]], weights.v[k]);
    return qp_domain_settle(fit->surface->domain, site);
}

static bool tie_breaches(qp_caoen_fit *fit) {
    const qp_breaches *breaches = &fit->prover.breaches;
    for (size_t i = 0; i < breaches->count; i += 1 + breaches->count / MOST_NEW_TIES) {
        const qp_breach *breach = &breaches->items[i];
        const qp_vec goal = breach->on_original ? breach->at : breach->foot;
        qp_tie tie = {.site = site_near(fit, breach->at), .goal = qp_point_of_vec(goal), .urgency = 4};
        tie.covers = breach->on_original;
        tie.home = tie.site;
        tie.lasting = true;
        tie.facet = qp_bvh_nearest(fit->prover.original, goal, 0, 1).facet;
        tie.normal = qp_facet_direction(fit->prover.original, tie.facet);
        if (!QP_PUSH(&fit->ties, tie)) return false;
    }
    return true;
}

/* What breaches the bound is tied down for the next round. */
static qp_status prove(qp_caoen_fit *fit, bool *holds, qp_work *work) {
    QP_TRY(qp_work_enter(work, QP_STAGE_MESH, 0));
    qp_facets_release(&fit->facets);
    QP_TRY(qp_caoen_facets(fit->surface, 0, INFINITY, QP_MOST_CAOEN_TRIANGLES, &fit->facets, work));
    QP_TRY(qp_work_enter(work, QP_STAGE_VERIFY, 0));
    qp_surface mesh;
    const bool done = qp_surface_in_frame(&mesh, &fit->facets.mesh, (qp_point){{0, 0, 0}}, 1) &&
                      qp_prover_check(&fit->prover, &mesh, work) && tie_breaches(fit);
    qp_surface_release(&mesh);
    *holds = fit->prover.breaches.count == 0;
    if (!done) return QP_FAIL_MEMORY(work->err);
    return *holds ? QP_OK : qp_ties_update(&fit->ties, fit->surface, fit->prover.original, fit->mending, work);
}

/* ---- Rounds ---- */

/* After the first few keys, the mean miss falls more slowly than the keys grow. Early on, that gets more room. */
static bool is_hopeless(const qp_caoen_fit *fit, misses m) {
    const size_t count = fit->surface->count;
    const double needed = (double)count * m.rms / FINAL_RMS / (count < KEYS_TO_JUDGE ? 1.5 : 1);
    return count >= fit->most_keys || (count >= KEYS_TO_JUDGE / 4 && needed > (double)fit->most_keys);
}

/* While mending, a miss first gets a round in which to give way to its weight. */
static size_t keys_to_add(const qp_caoen_fit *fit, misses m, size_t round) {
    const size_t count = fit->surface->count, most = 3 + count / 7, room = fit->most_keys - count;
    const size_t wanted = !fit->mending ? 1 + m.too_large / 10 : round % 2 ? 0 : 1 + m.too_large / 4;
    const size_t batch = wanted < most ? wanted : most;
    return batch < room ? batch : room;
}

qp_status qp_caoen_fit_run(qp_caoen_fit *fit, const qp_ties *first_ties, qp_work *work) {
    qp_caoen *surface = fit->surface;
    for (size_t t = 0; t < first_ties->count; t++)
        if (!QP_PUSH(&fit->ties, first_ties->items[t])) return QP_FAIL_MEMORY(work->err);
    seed(surface);
    misses m = {0};
    for (size_t round = 0; round < MOST_ROUNDS; round++) {
        QP_TRY(qp_work_enter(work, QP_STAGE_SOLVE, 0.2 + 0.8 * (double)round / (double)(round + 15)));
        const qp_freedom freedom = fit->mending                  ? QP_FREE_TO_MEND
                                   : surface->count < CHART_KEYS ? QP_FREE_ON_CHART
                                                                 : QP_FREE_KEYS;
        if (!qp_caoen_solve(surface, &fit->ties, freedom, work)) return QP_FAIL_MEMORY(work->err);
        fit->mending |=
            round > 0 && m.largest < MENDABLE_MISS && (double)m.too_large < MENDABLE_SHARE * (double)fit->ties.count;
        QP_TRY(qp_ties_update(&fit->ties, surface, fit->prover.original, fit->mending, work));
        m = measure(&fit->ties);
        bool holds = false;
        if (m.largest <= HOPEFUL_MISS) QP_TRY(prove(fit, &holds, work));
        if (holds) return QP_OK;
        if (is_hopeless(fit, m)) break;
        reweigh(&fit->ties, m);
        if (!qp_caoen_add_keys(surface, &fit->ties, keys_to_add(fit, m, round), work)) return QP_FAIL_MEMORY(work->err);
    }
    return QP_FAIL(work->err, QP_ERR_BOUND,
                   "the tolerance is out of reach for method caoen: with %zu key points, of at most %zu, the error is "
                   "still %.1f times as large; choose a coarser one, or another method",
                   surface->count, fit->most_keys, fmax(m.largest, 1));
}

void qp_caoen_fit_release(qp_caoen_fit *fit) {
    qp_prover_release(&fit->prover);
    qp_facets_release(&fit->facets);
    qp_free(fit->ties.items);
    fit->ties = (qp_ties){0};
}
