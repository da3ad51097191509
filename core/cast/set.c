#include "core/cast/set.h"

#include "core/base/each.h"
#include "core/quadric/evaluate.h"

/* Of the trees' coordinates. */
#define DIAGONAL 2048

static size_t size_of_body(void *user, size_t index) {
    return (size_t)((const qp_set *)user)->bodies.items[index].reach;
}

static qp_status make_volume(void *user, size_t index, qp_work *work) {
    qp_set *set = user;
    QP_TRY(qp_work_enter(work, QP_STAGE_OCTREE, 0));
    return qp_volume_make(&set->volumes[index], &set->bodies.items[index], work);
}

/* Inside out for a body without a surface. */
static bool bound_actor(const qp_set *set, const qp_actor *actor, qp_bounds *out) {
    for (size_t axis = 0; axis < 3; axis++) {
        const qp_point direction = qp_affine_row(&actor->to_world, axis);
        if (!qp_volume_extent(&set->volumes[actor->body], direction, &out->hi.v[axis]) ||
            !qp_volume_extent(&set->volumes[actor->body], qp_point_scale(direction, -1), &out->lo.v[axis]))
            return false;
        out->hi.v[axis] += actor->to_world.m[axis][3];
        out->lo.v[axis] = actor->to_world.m[axis][3] - out->lo.v[axis];
    }
    return true;
}

static qp_status find_bounds(qp_set *set, qp_bounds *each, qp_work *work) {
    bool done = true;
#pragma omp parallel for schedule(dynamic) reduction(&& : done) num_threads(qp_team(work, set->actors.count, 1))
    for (size_t i = 0; i < set->actors.count; i++) {
        QP_CHARGE_TO(work->ledger);
        done = done && bound_actor(set, &set->actors.items[i], &each[i]);
    }
    if (!done) return QP_FAIL_MEMORY(work->err);
    set->bounds = qp_surface_bounds(&set->mesh);
    for (const qp_bounds *b = each; b < each + set->actors.count; b++) {
        if (!(b->lo.v[0] < INFINITY))
            return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "damaged functions: they enclose nothing");
        qp_bounds_add(&set->bounds, &b->lo);
        qp_bounds_add(&set->bounds, &b->hi);
    }
    const double diagonal = qp_bounds_diagonal(&set->bounds);
    if (!(diagonal >= 1e-60 && diagonal <= 1e60))
        return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "no surface, or a size outside the range of 1e-60 to 1e60");
    set->centre = qp_point_middle(set->bounds.lo, set->bounds.hi);
    set->unit = diagonal / DIAGONAL;
    return QP_OK;
}

static bool make_trees(qp_set *set, const qp_bounds *each, qp_arena *scratch, const qp_work *work) {
    qp_box *boxes = QP_ALLOC(scratch, qp_box, set->actors.count);
    qp_surface surface = {{QP_ALLOC(scratch, qp_vec, set->mesh.points.count), set->mesh.points.count, 0},
                          set->mesh.triangles};
    if (scratch->failed) return false;
    for (size_t i = 0; i < set->actors.count; i++) {
        /* Extents are right to a unit or two of the body's. */
        qp_point fringe;
        for (size_t axis = 0; axis < 3; axis++)
            fringe.v[axis] = 3 * qp_point_length(qp_affine_row(&set->actors.items[i].to_world, axis));
        boxes[i] = (qp_box){qp_set_local(set, qp_point_sub(each[i].lo, fringe)),
                            qp_set_local(set, qp_point_step(each[i].hi, fringe, 1))};
    }
    for (size_t c = 0; c < 3 * surface.triangles.count; c++) {
        const uint32_t v = surface.triangles.items[c / 3].v[c % 3];
        surface.points.items[v] = qp_set_local(set, set->mesh.points.items[v]);
    }
    return qp_box_tree_make(&set->tree, boxes, set->actors.count, 1, &set->arena) &&
           (surface.triangles.count == 0 || qp_bvh_build(&set->facets, &surface, work));
}

static qp_status make_ready(qp_set *set, qp_arena *scratch, qp_work *work) {
    set->kernels = work->kernels;
    set->volumes = QP_ZEROS(&set->arena, qp_volume, set->bodies.count);
    qp_bounds *each = QP_ALLOC(scratch, qp_bounds, set->actors.count);
    if (!set->volumes || !each) return QP_FAIL_MEMORY(work->err);
    QP_TRY(qp_run_each(&(qp_jobs){set->bodies.count, set, size_of_body, make_volume, 0}, work));
    for (size_t i = 0; i < set->bodies.count; i++)
        if (set->volumes[i].most_bumps > set->most_bumps) set->most_bumps = set->volumes[i].most_bumps;
    QP_TRY(find_bounds(set, each, work));
    return make_trees(set, each, scratch, work) ? QP_OK : QP_FAIL_MEMORY(work->err);
}

qp_status qp_set_make_ready(qp_set *set, qp_work *work) {
    qp_arena scratch = {0};
    const qp_status status = make_ready(set, &scratch, work);
    qp_arena_release(&scratch);
    return status;
}

void qp_set_release(qp_set *set) {
    for (size_t i = 0; set->volumes && i < set->bodies.count; i++) qp_volume_release(&set->volumes[i]);
    qp_bodies_release(&set->bodies);
    qp_free(set->actors.items);
    if (!set->borrows_mesh) qp_mesh_release(&set->mesh);
    qp_bvh_release(&set->facets);
    qp_arena_release(&set->arena);
    *set = (qp_set){0};
}

bool qp_tracer_make(qp_tracer *out, const qp_set *set, qp_arena *arena) {
    out->kernels = set->kernels;
    return qp_bumps_make(&out->near, set->most_bumps + QP_LANES, arena);
}
