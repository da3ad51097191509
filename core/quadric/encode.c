/* Fit, then mesh, prove and repair until the bound holds. */
#include "core/mesh/solid.h"
#include "core/quadric/base.h"
#include "core/quadric/contour.h"
#include "core/quadric/frame.h"
#include "core/quadric/quadric.h"
#include "core/quadric/repair.h"
#include "core/quadric/stream.h"

enum { MOST_PROOFS = 40, BUBBLE_ROUNDS = 4, MOST_COARSENESS = 16 };

/* What one step of coarseness leaves of the triangles. */
#define SHRINK_PER_STEP 0.87

/* In units: what turning the mesh into doubles can add to a distance. */
#define PLACING_ERROR 0x1p-9F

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
} encoder;

static qp_status choose_frame(const qp_part_task *task, qp_frame_choice *place, qp_error *err) {
    qp_solid_facts facts;
    QP_TRY(qp_solid_check(task->mesh, &facts, err));
    const qp_bounds bounds = qp_mesh_bounds(task->mesh, 1);
    QP_TRY(qp_frame_choose(place, &bounds, facts.area, task->tolerance, err));
    place->frame.inward = facts.inward;
    return QP_OK;
}

qp_status qp_quadric_suits(const qp_part_task *task, qp_error *err) {
    qp_frame_choice place;
    return choose_frame(task, &place, err);
}

static bool take_in_solid(encoder *e) {
    const qp_mesh *mesh = e->task->mesh;
    const double unit = qp_frame_unit(&e->place.frame);
    qp_surface local = {.triangles = mesh->triangles};
    if (!QP_RESERVE(&local.points, mesh->points.count)) return false;
    for (; local.points.count < mesh->points.count; local.points.count++)
        for (size_t axis = 0; axis < 3; axis++)
            local.points.items[local.points.count].v[axis] =
                (float)(mesh->points.items[local.points.count].v[axis] / unit - (double)e->place.frame.origin[axis]);
    const bool done = qp_bvh_build(&e->solid, &local, e->work) && qp_fit_sort_vertices(&e->fit, &local.points);
    free(local.points.items);
    return done;
}

static qp_status make_mesh(encoder *e, double fraction) {
    QP_TRY(qp_work_enter(e->work, QP_STAGE_MESH, fraction));
    qp_surface_release(&e->mesh);
    return qp_contour(&e->field, 0, &e->mesh, e->work);
}

/* Coarsens the mesh until it is within the budget, or as coarse as the repairs can make up for. The first time, it
 * leaves room for what those will add. */
static qp_status make_mesh_within_budget(encoder *e, double fraction) {
    const double budget = (double)e->task->triangle_budget * (e->proofs == 1 ? 0.97 : 1);
    for (;;) {
        QP_TRY(make_mesh(e, fraction));
        double count = (double)e->mesh.triangles.count;
        if (count <= budget || e->field.coarseness == MOST_COARSENESS) return QP_OK;
        do count *= SHRINK_PER_STEP;
        while (++e->field.coarseness < MOST_COARSENESS && count > budget);
    }
}

/* A function that is nowhere positive has no mesh to prove; a part that thin is first asked for at its vertices. */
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
    for (e->proofs = 1; e->proofs <= MOST_PROOFS; e->proofs++) {
        const double fraction = 1 - 0.5 / e->proofs;
        QP_TRY(make_mesh_within_budget(e, fraction));
        QP_TRY(qp_work_enter(e->work, QP_STAGE_VERIFY, fraction));
        size_t bubbles = 0;
        if (!(e->mesh.triangles.count ? qp_prover_check(&e->prover, &e->mesh, e->work) : breach_everywhere(e)) ||
            (e->proofs <= BUBBLE_ROUNDS && !qp_repair_find_bubbles(&e->repair, &e->fit, &e->mesh, &bubbles)))
            return QP_FAIL_MEMORY(e->work->err);
        if ((e->prover.breaches.count == 0 && bubbles == 0) || 0) return QP_OK;
        QP_TRY(qp_repair_round(&e->repair, &e->fit, &e->prover.breaches, e->work));
    }
    const double unit = qp_frame_unit(&e->place.frame);
    const int64_t *origin = e->place.frame.origin;
    const float *at = e->prover.breaches.items[0].at.v;
    return QP_FAIL(e->work->err, QP_ERR_BOUND, "the bound still fails near (%.9g %.9g %.9g) after %d repairs",
                   ((double)origin[0] + at[0]) * unit, ((double)origin[1] + at[1]) * unit,
                   ((double)origin[2] + at[2]) * unit, MOST_PROOFS);
}

static qp_deviation in_input_units(qp_deviation d, double unit) {
    return (qp_deviation){d.area * unit * unit, d.distance2 * unit * unit * unit * unit, d.degrees * unit * unit};
}

static qp_status write_result(encoder *e, qp_part_result *out) {
    const double unit = qp_frame_unit(&e->place.frame);
    const bool opposed = e->place.frame.inward;
    out->bound = fmin(((double)e->prover.bound + PLACING_ERROR) * unit, e->task->tolerance);
    out->lost =
        in_input_units(qp_deviation_between(&e->solid, &e->prover.candidate, e->task->samples, opposed, e->work), unit);
    out->added =
        in_input_units(qp_deviation_between(&e->prover.candidate, &e->solid, e->task->samples, opposed, e->work), unit);
    out->counts = (qp_part_counts){e->mesh.triangles.count, 1, qp_field_perturbation_count(&e->field)};
    out->proofs = e->proofs;

    QP_TRY(qp_work_enter(e->work, QP_STAGE_CODE, 1));
    size_t bytes[QP_FIELD_MAX_DEPTH + 1];
    if (!qp_frame_write(&e->place.frame, &out->payload)) return QP_FAIL_MEMORY(e->work->err);
    QP_TRY(qp_field_write(&e->field, &out->payload, bytes, e->work));
    for (size_t level = 0; level <= e->field.depth; level++)
        out->levels[level] = (qp_level_facts){e->fit.cells[level], e->field.levels[level].perturbations.count,
                                              bytes[level], e->fit.solve_ms[level]};
    return QP_OK;
}

static qp_status encode(encoder *e, qp_part_result *out) {
    QP_TRY(qp_work_enter(e->work, QP_STAGE_OCTREE, 0));
    QP_TRY(choose_frame(e->task, &e->place, e->work->err));
    e->field = (qp_field){.depth = e->place.depth, .coarseness = (unsigned)10};
    e->fit = (qp_fit){.field = &e->field,
                      .solid = &e->solid,
                      .tolerance = e->place.tolerance,
                      .band = 0.9F,
                      .effort = e->task->effort};
    e->prover = qp_prover_make(&e->solid, e->place.tolerance - PLACING_ERROR);
    if (!take_in_solid(e)) return QP_FAIL_MEMORY(e->work->err);
    qp_fit_base(&e->field, &e->solid);
    QP_TRY(qp_fit_descend(&e->fit, NULL, e->work));
    QP_TRY(prove_and_repair(e));
    return write_result(e, out);
}

qp_status qp_quadric_encode(const qp_part_task *task, qp_part_result *out, qp_work *work) {
    encoder e = {.task = task, .work = work};
    const qp_status status = encode(&e, out);
    qp_repair_release(&e.repair);
    qp_prover_release(&e.prover);
    qp_surface_release(&e.mesh);
    free(e.fit.vertices.items);
    qp_field_release(&e.field);
    qp_bvh_release(&e.solid);
    return status;
}
