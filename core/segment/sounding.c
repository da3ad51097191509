#include "core/segment/sounding.h"

#include "core/segment/regions.h"

enum { PROBES = 16, MOST_AT_ONCE = 4, LEAD_TO_REFUSE = -6, LEAD_TO_ACCEPT = 8 };

/* Single-precision files are no more exact than this, however fine the tolerance. */
double qp_noise_of(const qp_shell *shell, size_t pass) {
    static const double NOISES[QP_NOISE_PASSES] = {0.01, 0.04, 0.17, QP_LOOSEST_FIT};
    return fmin(fmax(NOISES[pass < QP_NOISE_PASSES ? pass : QP_NOISE_PASSES - 1], shell->reach * 2e-6), QP_LOOSEST_FIT);
}

/* Spread by area, in an order in which any first few are spread too. */
static void choose_probes(const qp_shell *shell, uint32_t probes[PROBES]) {
    uint32_t in_order[PROBES], t = 0;
    double area = shell->facets[0].area;
    for (size_t i = 0; i < PROBES; i++) {
        while (area < ((double)i + 0.5) * shell->area / PROBES && t + 1 < shell->mesh.triangles.count)
            area += shell->facets[++t].area;
        in_order[i] = t;
    }
    for (size_t i = 0; i < PROBES; i++) probes[i] = in_order[i * 7 % PROBES];
}

/* The first pass in which the triangle lies on a face, which is left in the grower; or `passes`. */
static size_t find_face(qp_grower *g, uint32_t triangle, size_t passes) {
    g->effort = 0;
    for (size_t pass = 0; pass < passes; pass++) {
        g->noise = qp_noise_of(g->shell, pass);
        if (!qp_grow(g, (qp_tract){&triangle, 1})) continue;
        const bool wide_facet = pass == 0 && g->grown.drift == 0 && g->grown.area > 8 * g->grown.border;
        if (wide_facet || qp_growth_is_face(&g->grown, g->noise)) return pass;
    }
    return passes;
}

typedef struct poll {
    uint32_t probes[PROBES];
    bool on_face[PROBES];
    int lead;
    size_t effort, first_pass;
} poll;

static bool is_open(const poll *p) {
    return p->lead > LEAD_TO_REFUSE && p->lead < LEAD_TO_ACCEPT;
}

static void note_face(poll *p, const qp_growth *face, size_t pass) {
    if (pass < p->first_pass) p->first_pass = pass;
    for (size_t i = 0; i < face->triangles.count; i++)
        for (size_t k = 0; k < PROBES; k++) p->on_face[k] |= p->probes[k] == face->triangles.items[i];
}

/* Probes that ran ahead count only if they would have run in turn. */
static void take_poll(poll *p, qp_grower *const *growers, size_t at_once, size_t passes, int team) {
    for (size_t begin = 0; begin < PROBES && is_open(p); begin += at_once) {
        const size_t count = PROBES - begin < at_once ? PROBES - begin : at_once;
        size_t found[MOST_AT_ONCE];
#pragma omp parallel for schedule(static, 1) num_threads(team)
        for (size_t i = 0; i < count; i++)
            found[i] = p->on_face[begin + i] ? passes : find_face(growers[i], p->probes[begin + i], passes);
        for (size_t i = 0; i < count && is_open(p); i++) {
            const bool known = p->on_face[begin + i];
            if (!known) p->effort += growers[i]->effort;
            if (!known && found[i] < passes) note_face(p, &growers[i]->grown, found[i]);
            p->lead += known || found[i] < passes ? 2 : -1;
        }
    }
}

bool qp_sound_shell(qp_grower *grower, size_t passes, qp_sounding *out, const qp_work *work) {
    const int team = qp_team(work, grower->shell->mesh.triangles.count, 4096);
    const size_t at_once = team < MOST_AT_ONCE ? (size_t)team : MOST_AT_ONCE;
    qp_arena scratch = {0};
    qp_grower spare[MOST_AT_ONCE], *growers[MOST_AT_ONCE] = {grower};
    bool done = true;
    for (size_t i = 1; done && i < at_once; i++)
        done = qp_grower_make(growers[i] = &spare[i], grower->shell, grower->owner, &scratch);
    poll p = {.effort = grower->effort, .first_pass = QP_NOISE_PASSES};
    choose_probes(grower->shell, p.probes);
    if (done) take_poll(&p, growers, at_once, passes, team);
    grower->effort = p.effort;
    *out = (qp_sounding){p.lead > 0, p.first_pass};
    qp_arena_release(&scratch);
    return done;
}
