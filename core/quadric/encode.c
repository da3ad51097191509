/* Fit, then mesh, prove and repair until the bound holds. */
#include "core/base/chunks.h"
#include "core/mesh/solid.h"
#include "core/mesh/subdivide.h"
#include "core/quadric/base.h"
#include "core/quadric/contour.h"
#include "core/quadric/frame.h"
#include "core/quadric/quadric.h"
#include "core/quadric/repair.h"
#include "core/quadric/stream.h"

enum { BUBBLE_ROUNDS = 4, USUAL_COARSENESS = 10, FAIR_COARSENESS = 12, MOST_COARSENESS = 16 };

/* How many proofs it may take in all, and without fewer breaches than ever; and the same with a fallback at hand. */
enum { MOST_PROOFS = 60, MOST_STALLED = 10, MOST_PROOFS_WITH_FALLBACK = 12, MOST_STALLED_WITH_FALLBACK = 4 };

/* What one step of coarseness leaves of the triangles. */
#define SHRINK_PER_STEP 0.87

/* In tolerances. A sheet that thin needs the finest levels all over. */
#define LEAST_THICKNESS 1.5
#define MOST_THIN_AREA 20000

/* In tolerances. */
#define LONGEST_EDGE 20

typedef struct encoder {
    const qp_part_task *task;
    qp_work *work;
    qp_frame_choice place;
    qp_bvh solid;
    qp_field field;
    qp_fit fit;
    qp_surface mesh;
    qp_prover prover;
    qp_repair repair;
    unsigned proofs;
    qp_part_result *out;
} encoder;

static qp_status choose_frame(const qp_part_task *task, qp_frame_choice *place, qp_error *err) {
    const qp_shape *part = task->part;
    qp_solid_facts facts;
    QP_TRY(qp_task_solid(task, &facts, err));
    if (part->channel_count || part->labels.count)
        return QP_FAIL(
            err, QP_ERR_UNSUPPORTED,
            "method quadric makes a new surface, which cannot carry UVs, colours, normals of its own, several "
            "materials, or hard edges other than those between its quadrics; keep=geometry drops them");
    if (task->pins)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                       "method quadric cannot keep the vertices that it shares with another mesh");
    const qp_bounds bounds = qp_mesh_bounds(&part->mesh, 1);
    QP_TRY(qp_frame_choose(place, &bounds, facts.area, task->tolerance, err));
    const double tolerance = place->tolerance * qp_scale_value(place->frame.scale);
    if (2 * facts.volume < LEAST_THICKNESS * tolerance * facts.area &&
        facts.area > MOST_THIN_AREA * tolerance * tolerance)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                       "method quadric cannot follow a large sheet that is about as thin as the "
                       "tolerance (%.3g in the file's units); method patch can",
                       2 * facts.volume / facts.area);
    place->frame.inward = facts.inward;
    return QP_OK;
}

qp_status qp_quadric_suits(const qp_part_task *task, qp_error *err) {
    qp_frame_choice place;
    return choose_frame(task, &place, err);
}

static qp_status take_in_solid(encoder *e) {
    const qp_part_frame *frame = &e->place.frame;
    qp_surface local;
    bool crowded = false;
    const bool done =
        qp_surface_in_frame(&local, &e->task->part->mesh, qp_frame_origin(frame), qp_scale_value(frame->scale)) &&
        qp_subdivide(&local, LONGEST_EDGE * e->place.tolerance, &crowded, e->work) &&
        qp_bvh_build_linked(&e->solid, &local, e->work) && qp_fit_sort_vertices(&e->fit, &local.points);
    qp_surface_release(&local);
    if (crowded)
        return QP_FAIL(e->work->err, QP_ERR_LIMIT,
                       "it has too many long slivers for method quadric; method patch takes them");
    return done ? QP_OK : QP_FAIL_MEMORY(e->work->err);
}

static qp_status make_mesh(encoder *e, double fraction) {
    QP_TRY(qp_work_enter(e->work, QP_STAGE_MESH, fraction));
    qp_surface_release(&e->mesh);
    return qp_contour(&e->field, 0, &e->mesh, e->work);
}

/* The coarseness at which the mesh should be within `budget`. */
static unsigned coarseness_for(const encoder *e, double budget) {
    unsigned coarseness = e->field.coarseness;
    for (double count = (double)e->mesh.triangles.count; count > budget; coarseness++) count *= SHRINK_PER_STEP;
    return coarseness;
}

/* Coarsens the mesh until it is within the budget, if that is a mesh that repairs can make up for. The first time, it
 * leaves room for what those will add. */
static qp_status make_mesh_within_budget(encoder *e, double fraction) {
    const double budget = (double)e->task->triangle_budget * (e->proofs == 1 ? 0.97 : 1);
    for (;;) {
        QP_TRY(make_mesh(e, fraction));
        unsigned wanted = coarseness_for(e, budget);
        if (wanted > MOST_COARSENESS && e->task->has_fallback && !e->task->is_forced)
            return QP_FAIL(e->work->err, QP_ERR_LIMIT, "its mesh is over the budget");
        if (wanted > MOST_COARSENESS) wanted = wanted > MOST_COARSENESS + 2 ? FAIR_COARSENESS : MOST_COARSENESS;
        if (wanted <= e->field.coarseness) return QP_OK;
        e->field.coarseness = wanted;
    }
}

/* A function that is nowhere positive has no mesh to prove; a part that thin is first asked for at its triangles. */
static bool breach_everywhere(encoder *e) {
    e->prover.breaches.count = 0;
    for (size_t id = 0; id < e->solid.leaf_count * QP_LANES; id++) {
        const qp_facet facet = qp_facet_at(e->solid.leaves, id);
        const qp_vec at = qp_facet_centre(&facet), far = {{2 * e->place.tolerance, 0, 0}};
        if (qp_bvh_has(&e->solid, id) && !QP_PUSH(&e->prover.breaches, (qp_breach){at, qp_add(at, far), true}))
            return false;
    }
    return true;
}

static qp_status prove_and_repair(encoder *e) {
    const unsigned most = e->task->has_fallback ? MOST_PROOFS_WITH_FALLBACK : MOST_PROOFS;
    const unsigned most_stalled = e->task->has_fallback ? MOST_STALLED_WITH_FALLBACK : MOST_STALLED;
    const qp_breaches *breaches = &e->prover.breaches;
    size_t fewest = SIZE_MAX;
    for (unsigned stalled = 0;;) {
        const double fraction = 1 - 0.5 / ++e->proofs;
        QP_TRY(make_mesh_within_budget(e, fraction));
        QP_TRY(qp_work_enter(e->work, QP_STAGE_VERIFY, fraction));
        size_t bubbles = 0;
        if (!(e->mesh.triangles.count ? qp_prover_check(&e->prover, &e->mesh, e->work) : breach_everywhere(e)) ||
            (e->proofs <= BUBBLE_ROUNDS && !qp_repair_find_bubbles(&e->repair, &e->fit, &e->mesh, &bubbles)))
            return QP_FAIL_MEMORY(e->work->err);
        if (breaches->count == 0 && bubbles == 0) return QP_OK;
        stalled = breaches->count < fewest ? 0 : stalled + 1;
        if (breaches->count && breaches->count < fewest) fewest = breaches->count;
        if (breaches->count && (e->proofs >= most || stalled >= most_stalled)) break;
        QP_TRY(qp_repair_round(&e->repair, &e->fit, breaches, e->work));
    }
    const qp_point at = qp_frame_place(&e->place.frame, e->prover.breaches.items[0].at);
    return QP_FAIL(e->work->err, QP_ERR_BOUND,
                   "method quadric still breaks the bound near (%.9g %.9g %.9g) after %u repairs; "
                   "parts thinner than the tolerance need method patch",
                   at.v[0], at.v[1], at.v[2], e->proofs - 1);
}

static qp_status measure_errors(void *user, const qp_work *work) {
    const encoder *e = user;
    qp_deviations_between(&e->solid, &e->prover.candidate, e->task->samples, e->place.frame.inward,
                          qp_scale_value(e->place.frame.scale), &e->out->deviations, work);
    return QP_OK;
}

static qp_status code_field(void *user, const qp_work *work) {
    const encoder *e = user;
    qp_part_result *out = e->out;
    qp_bytes *payload = out->coded = qp_calloc(1, sizeof *payload);
    out->levels = qp_calloc(QP_MOST_LEVELS, sizeof *out->levels);
    size_t bytes[QP_FIELD_MAX_DEPTH + 1];
    if (!payload || !out->levels || !qp_frame_write(&e->place.frame, payload)) return QP_FAIL_MEMORY(work->err);
    QP_TRY(qp_field_write(&e->field, payload, bytes, work));
    for (size_t level = 0; level <= e->field.depth; level++)
        out->levels[level] = (qp_level_facts){e->fit.cells[level], e->field.levels[level].perturbations.count,
                                              bytes[level], e->fit.solve_ms[level]};
    return QP_OK;
}

static qp_status write_result(encoder *e) {
    const double unit = qp_scale_value(e->place.frame.scale);
    e->out->bound = fmin(((double)e->prover.bound + QP_PLACING_ERROR) * unit, e->task->tolerance);
    e->out->counts = (qp_part_counts){
        .triangles = e->mesh.triangles.count, .quadrics = 1, .perturbations = qp_field_perturbation_count(&e->field)};
    QP_TRY(qp_work_enter(e->work, QP_STAGE_CODE, 1));
    return qp_run_both(code_field, measure_errors, e, e->mesh.triangles.count, e->work);
}

static qp_status encode(encoder *e) {
    QP_TRY(qp_work_enter(e->work, QP_STAGE_OCTREE, 0));
    QP_TRY(choose_frame(e->task, &e->place, e->work->err));
    e->field = (qp_field){.depth = e->place.depth, .coarseness = USUAL_COARSENESS};
    e->fit =
        (qp_fit){.field = &e->field, .solid = &e->solid, .tolerance = e->place.tolerance, .effort = e->task->effort};
    e->prover = qp_prover_make(&e->solid, e->place.tolerance - QP_PLACING_ERROR);
    QP_TRY(take_in_solid(e));
    qp_fit_base(&e->field, &e->solid);
    if (!qp_base_suffices(&e->field, &e->solid, 0.5F * e->place.tolerance))
        QP_TRY(qp_fit_descend(&e->fit, NULL, e->work));
    QP_TRY(prove_and_repair(e));
    return write_result(e);
}

qp_status qp_quadric_encode(const qp_part_task *task, qp_part_result *out, qp_work *work) {
    encoder e = {.task = task, .work = work, .out = out};
    const qp_status status = encode(&e);
    qp_repair_release(&e.repair);
    qp_prover_release(&e.prover);
    qp_surface_release(&e.mesh);
    qp_free(e.fit.vertices.items);
    qp_field_release(&e.field);
    qp_bvh_release(&e.solid);
    return status;
}

/* Each stands alone behind its length, so that parts decode side by side. */