#include "core/quadric/rows.h"

enum { TASK = 256 };

/* A witness at this share of its reach from the surface is clear of those of the other sign. */
#define DEEP 0.7F

/* One that is shallower than this does better on the surface itself. */
#define SHALLOW 0.15F

bool qp_rows_evaluate(qp_row *rows, size_t count, const qp_function *function, const qp_work *work) {
    qp_arena scratch = {0};
    qp_samples samples;
    bool done = qp_samples_make(&samples, count, &scratch);
#pragma omp parallel for num_threads(qp_team(work, count, 4096))
    for (size_t i = 0; i < (done ? count : 0); i++) qp_samples_place(&samples, i, rows[i].at);
    done = done && qp_samples_evaluate(&samples, function, work);
#pragma omp parallel for num_threads(qp_team(work, count, 4096))
    for (size_t i = 0; i < (done ? count : 0); i++) rows[i].value = qp_sample_at(&samples, i).value - rows[i].bias;
    qp_arena_release(&scratch);
    return done;
}

static qp_vec first_choice(const qp_witness *w) {
    return qp_step(w->point, w->inward, w->inside ? w->reach : -w->reach);
}

/* A place for a witness, and how deep it is on the wanted side of the solid. */
typedef struct place {
    qp_vec at;
    float depth;
} place;

static void try_place(place *best, qp_vec at, const qp_witness *w, const qp_bvh *solid, uint32_t hint) {
    const float depth = qp_bvh_nearest(solid, at, hint, 1.1F).distance;
    if (depth > best->depth && qp_bvh_encloses(solid, at) == w->inside) *best = (place){at, depth};
}

/* The last resort, on a fin or in a crack. Stepping back from its edge lets the function round that off. */
static qp_vec along_surface(const qp_witness *w, const qp_bvh *solid, uint32_t hint) {
    const qp_vec foot = qp_bvh_foot(solid, first_choice(w), qp_bvh_nearest(solid, first_choice(w), hint, 1).facet);
    return qp_distance2(foot, w->point) <= w->reach * w->reach ? foot : w->point;
}

/* Tries both ways along the triangle's normal too, nearer and nearer. */
static place deepest_place(const qp_witness *w, const qp_bvh *solid, uint32_t hint) {
    hint = qp_bvh_nearest(solid, w->point, hint, 1).facet;
    const qp_facet facet = qp_facet_at(solid->leaves, hint);
    const qp_vec normal = qp_unit(qp_facet_normal(&facet));
    const qp_vec directions[3] = {qp_scale(w->inward, w->inside ? 1 : -1), normal, qp_scale(normal, -1)};
    place best = {along_surface(w, solid, hint), SHALLOW * w->reach};
    for (unsigned attempt = 0; attempt < 9; attempt++) {
        const float reach = w->reach / (float)(1U << attempt / 3);
        if (best.depth >= DEEP * reach) break;
        try_place(&best, qp_step(w->point, directions[attempt % 3], reach), w, solid, hint);
    }
    return best;
}

/* Sets `moved` for the rows that it moves. */
static void check_places(const qp_witness *witnesses, size_t count, const qp_bvh *solid, qp_row *rows, bool *moved) {
    qp_hit hit = {0};
    for (size_t i = 0; i < count; i++) {
        const bool fails = qp_sign_row_fails(&rows[i]);
        if (!fails && !witnesses[i].doubtful) continue;
        hit = qp_bvh_nearest(solid, rows[i].at, hit.facet, 1.25F);
        moved[i] = hit.distance < DEEP * witnesses[i].reach ||
                   (fails && qp_bvh_encloses(solid, rows[i].at) != witnesses[i].inside);
        if (!moved[i]) continue;
        const qp_witness *w = &witnesses[i];
        const place best = deepest_place(w, solid, hit.facet);
        /* A wider margin gives a fin enough thickness for the mesh to find it. */
        rows[i] = qp_sign_row(best.at, w->inside, w->margin * (best.depth < 0.3F * w->reach ? 2 : 1));
    }
}

static bool evaluate_moved(qp_row *rows, const bool *moved, size_t count, const qp_function *function,
                           const qp_work *work, qp_arena *scratch) {
    size_t found = 0;
    for (size_t i = 0; i < count; i++) found += moved[i];
    qp_row *some = QP_ALLOC(scratch, qp_row, found);
    if (!some) return false;
    for (size_t i = 0, next = 0; i < count; i++)
        if (moved[i]) some[next++] = rows[i];
    if (!qp_rows_evaluate(some, found, function, work)) return false;
    for (size_t i = 0, next = 0; i < count; i++)
        if (moved[i]) rows[i] = some[next++];
    return true;
}

bool qp_witness_rows(const qp_witness *witnesses, size_t count, const qp_function *function, const qp_bvh *solid,
                     qp_row *rows, const qp_work *work) {
#pragma omp parallel for num_threads(qp_team(work, count, 4096))
    for (size_t i = 0; i < count; i++)
        rows[i] = qp_sign_row(first_choice(&witnesses[i]), witnesses[i].inside, witnesses[i].margin);
    if (!qp_rows_evaluate(rows, count, function, work)) return false;
    qp_arena scratch = {0};
    bool *moved = QP_ZEROS(&scratch, bool, count);
    if (!moved) return false;
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(work, count, TASK))
    for (size_t i = 0; i < count; i += TASK)
        check_places(witnesses + i, count - i < TASK ? count - i : TASK, solid, rows + i, moved + i);
    const bool done = evaluate_moved(rows, moved, count, function, work, &scratch);
    qp_arena_release(&scratch);
    return done;
}
