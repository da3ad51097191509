#include "core/join/attempt.h"

#include "core/base/table.h"
#include "core/join/dividers.h"
#include "core/join/evidence.h"
#include "core/join/learn.h"

/* A thorough attempt may take THOROUGH times the first two. */
enum { MOST_LESSON_WORDS = 6000, MOST_STRAYS = 2000, THOROUGH = 4, LEAST_LESSON_WORDS = 200 };
enum { MOST_PROOFS = 10, MOST_STALLED = 4, MOST_BREACHES_EXAMINED = 400, LEAST_FINENESS = 2 };

#define HUNTING_SAG 1.0
/* A breach under this distance may be down to rounding, whatever the rules say there. */
#define NEAR_MISS 1.3F

static qp_status give_up(const qp_attempt *a, const char *why) {
    return QP_FAIL(a->work->err, QP_ERR_BOUND, "set operations on its quadrics %s", why);
}

/* Notices when a count of faults has stopped falling. */
typedef struct trend {
    size_t fewest, stalled;
} trend;

static bool has_stalled(trend *t, size_t faults) {
    t->stalled = t->fewest && faults >= t->fewest ? t->stalled + 1 : 0;
    if (t->stalled == 0) t->fewest = faults;
    return t->stalled == MOST_STALLED;
}

/* ---- Rules ---- */

static bool is_lone_quadric(const qp_sketch *sketch) {
    const qp_region *only = sketch->regions->list.items;
    return sketch->regions->list.count == 1 && only->dents.count == 0 &&
           (only->fit.primitive.kind == QP_SPHERE || only->fit.primitive.kind == QP_ELLIPSOID);
}

static uint64_t fingerprint(const qp_indices *rules) {
    uint64_t hash = 0;
    for (size_t i = 0; i < rules->count; i++) hash = qp_scramble(hash ^ rules->items[i]);
    return hash;
}

static qp_status learn(qp_attempt *a, qp_sketch *sketch) {
    const size_t patience = a->thorough ? THOROUGH : 1;
    trend progress = {0};
    for (size_t strays = !is_lone_quadric(sketch); strays;) {
        QP_TRY(qp_work_enter(a->work, QP_STAGE_SOLVE, 0.5));
        const uint64_t before = fingerprint(&sketch->rules);
        if (!qp_divide_conflicts(sketch) || !qp_learn_rules(&sketch->witnesses, &sketch->rules))
            return QP_FAIL_MEMORY(a->work->err);
        const size_t words = sketch->rules.count;
        a->lessons += words > LEAST_LESSON_WORDS ? words : LEAST_LESSON_WORDS;
        if (words == 1 || words > QP_MOST_RULE_WORDS || sketch->candidates.count == QP_MOST_CANDIDATES ||
            a->lessons > patience * MOST_LESSON_WORDS)
            return give_up(a, "are too many");
        if (fingerprint(&sketch->rules) == before) break;
        QP_TRY(qp_work_enter(a->work, QP_STAGE_OCTREE, 0.5));
        QP_TRY(qp_hunt_strays(sketch, HUNTING_SAG, &strays, a->work->err));
        if (has_stalled(&progress, strays) || strays > patience * MOST_STRAYS)
            return give_up(a, "leave stray surfaces");
    }
    return QP_OK;
}

/* ---- Meshes ---- */

/* `*faults` counts new witnesses. With any, the skin may be missing. */
static qp_status make_skin(qp_attempt *a, qp_sketch *sketch, qp_csg *csg, size_t *faults) {
    QP_TRY(qp_work_enter(a->work, QP_STAGE_MESH, 0.7));
    if (!qp_sketch_store(sketch, csg)) return QP_FAIL_MEMORY(a->work->err);
    qp_skin_release(&a->skin);
    const double sag = qp_csg_sag((int)csg->fineness);
    const qp_status status = qp_skin_make(csg, 0, &a->skin, a->work->err);
    *faults = 0;
    if (status == QP_ERR_BOUND) QP_TRY(qp_hunt_strays(sketch, sag, faults, a->work->err));
    for (size_t i = 0; status == QP_OK && i < a->skin.specks.count; i++)
        if (!qp_examine_point(sketch, a->skin.specks.items[i], sag, faults)) return QP_FAIL_MEMORY(a->work->err);
    return *faults ? QP_OK : status;
}

/* Learns until the skin shows no fault, and coarsens it to the budget before the first proof. */
static qp_status make_sound_skin(qp_attempt *a, qp_sketch *sketch, qp_csg *csg) {
    for (size_t faults = 1;;) {
        if (faults) QP_TRY(learn(a, sketch));
        QP_TRY(make_skin(a, sketch, csg, &faults));
        if (faults) continue;
        if (a->skin.mesh.triangles.count <= a->triangle_budget) return QP_OK;
        if (a->proofs || csg->fineness == LEAST_FINENESS) return give_up(a, "need too many triangles");
        csg->fineness--;
    }
}

static qp_status prove(qp_attempt *a) {
    QP_TRY(qp_work_enter(a->work, QP_STAGE_VERIFY, 0.8));
    a->proofs++;
    qp_surface surface;
    const bool done = qp_surface_in_frame(&surface, &a->skin.mesh, (qp_point){{0, 0, 0}}, 1) &&
                      qp_prover_check(&a->prover, &surface, a->work);
    qp_surface_release(&surface);
    return done ? QP_OK : QP_FAIL_MEMORY(a->work->err);
}

/* ---- Repairs ---- */

static void blame_functions_near(const qp_sketch *sketch, qp_point at, bool *blamed) {
    for (size_t f = 0; f < sketch->candidates.count; f++) {
        qp_point uphill;
        blamed[f] |= fabs(qp_implicit_distance(&sketch->witnesses.functions.items[f], at, &uphill)) < 1;
    }
}

/* A breach is put down to the rules if they enclose the wrong side, and if it is small, to rounding and the mesh. */
static qp_status mend_breaches(const qp_attempt *a, qp_sketch *sketch) {
    const qp_breaches *breaches = &a->prover.breaches;
    bool blamed[QP_MOST_CANDIDATES] = {false}, changed = false;
    size_t faults = 0;
    for (size_t i = 0; i < breaches->count; i += breaches->count / MOST_BREACHES_EXAMINED + 1) {
        const qp_breach *b = &breaches->items[i];
        const size_t before = faults;
        if (!is_lone_quadric(sketch) && !qp_examine_breach(sketch, b, &faults)) return QP_FAIL_MEMORY(a->work->err);
        if (faults == before || qp_distance2(b->at, b->foot) < NEAR_MISS * NEAR_MISS)
            blame_functions_near(sketch, qp_point_of_vec(b->on_original ? b->foot : b->at), blamed);
    }
    for (size_t f = 0; f < sketch->candidates.count; f++)
        if (blamed[f] && !qp_sketch_tighten(sketch, f, &changed)) return QP_FAIL_MEMORY(a->work->err);
    return faults || changed ? QP_OK : give_up(a, "break the bound");
}

/* The bound allows a tunnel between functions that nearly touch, but nobody wants one. */
static qp_status mend_tunnels(qp_attempt *a, qp_sketch *sketch) {
    if (a->tightened_all) return give_up(a, "make tunnels");
    for (size_t f = 0; f < sketch->candidates.count; f++)
        if (!qp_sketch_tighten(sketch, f, &a->tightened_all)) return QP_FAIL_MEMORY(a->work->err);
    a->tightened_all = true;
    return QP_OK;
}

static int64_t euler_of(const qp_mesh *closed) {
    return (int64_t)closed->points.count - (int64_t)closed->triangles.count / 2;
}

qp_status qp_prove_sketch(qp_attempt *a, qp_sketch *sketch, qp_csg *csg) {
    QP_TRY(qp_work_enter(a->work, QP_STAGE_SOLVE, 0.4));
    if (!(is_lone_quadric(sketch) ? qp_rules_of_one(&sketch->rules)
                                  : qp_propose_dividers(sketch) && qp_gather_witnesses(sketch)))
        return QP_FAIL_MEMORY(a->work->err);
    for (trend progress = {0};;) {
        QP_TRY(make_sound_skin(a, sketch, csg));
        QP_TRY(prove(a));
        const size_t breaches = a->prover.breaches.count;
        if (breaches == 0 && euler_of(&a->skin.mesh) >= euler_of(&sketch->regions->shell->mesh)) return QP_OK;
        if (a->proofs == MOST_PROOFS || has_stalled(&progress, breaches)) return give_up(a, "break the bound");
        QP_TRY(breaches ? mend_breaches(a, sketch) : mend_tunnels(a, sketch));
    }
}

void qp_attempt_release(qp_attempt *attempt) {
    qp_prover_release(&attempt->prover);
    qp_skin_release(&attempt->skin);
}
