#include "core/patch/stand_in.h"

#include "core/base/map.h"
#include "core/mesh/parts.h"
#include "core/mesh/point.h"
#include "core/mesh/simplify.h"
#include "core/patch/lattice.h"

/* From the second figure on, it is worth a try for the time and memory that it may save. */
enum { FEWEST_TRIANGLES = 400, MANY_TRIANGLES = 200000 };

/* In squared tolerances. Rounding crumples smaller triangles, and many of their collapses are then refused. */
#define FINE_AREA 1.0

/* In tolerances: the RMS error up to which edges collapse. */
#define COLLAPSE_ERROR 0.03F

static uint32_t root_of(qp_merge *merges, uint32_t v) {
    uint32_t root = v;
    while (merges[root].into != QP_NONE) root = merges[root].into;
    while (v != root) {
        const uint32_t next = merges[v].into;
        merges[v].into = root;
        v = next;
    }
    return root;
}

/* In the surface's frame. `latest` is put to use as each root's number. */
static bool gather(const qp_surface *surface, qp_merge *merges, qp_mesh *out) {
    for (size_t v = 0; v < surface->points.count; v++) merges[v].latest = QP_NONE;
    for (size_t t = 0; t < surface->triangles.count; t++) {
        qp_triangle now = surface->triangles.items[t];
        for (size_t k = 0; k < 3; k++) now.v[k] = root_of(merges, now.v[k]);
        if (now.v[0] == now.v[1] || now.v[1] == now.v[2] || now.v[2] == now.v[0]) continue;
        for (size_t k = 0; k < 3; k++) {
            qp_merge *root = &merges[now.v[k]];
            if (root->latest == QP_NONE) {
                root->latest = (uint32_t)out->points.count;
                if (!QP_PUSH(&out->points, qp_point_of_vec(root->pose.at))) return false;
            }
            now.v[k] = root->latest;
        }
        if (!QP_PUSH(&out->triangles, now)) return false;
    }
    return true;
}

static bool is_fine(const qp_mesh *mesh, double tolerance) {
    double doubled_area = 0;
    for (size_t t = 0; t < mesh->triangles.count; t++)
        doubled_area += qp_point_length(qp_triangle_normal(mesh->points.items, mesh->triangles.items[t]));
    return doubled_area < 2 * FINE_AREA * tolerance * tolerance * (double)mesh->triangles.count;
}

bool qp_make_stand_in(const qp_part_task *task, qp_mesh *out, const qp_work *work) {
    const qp_shape *part = task->part;
    *out = (qp_mesh){0};
    if (part->channel_count || part->labels.count || task->pins || part->mesh.triangles.count < FEWEST_TRIANGLES)
        return true;
    const qp_bounds bounds = qp_mesh_bounds(&part->mesh, 1);
    const double tolerance = qp_lattice_tolerance(task, &bounds);
    if (part->mesh.triangles.count < MANY_TRIANGLES && !is_fine(&part->mesh, tolerance)) return true;
    if (qp_bounds_diagonal(&bounds) > QP_MOST_PROVED_REACH * tolerance) return true;
    const qp_point origin = qp_point_scale(qp_point_middle(bounds.lo, bounds.hi), 1 / tolerance);
    qp_surface surface;
    qp_merge *merges = qp_malloc(part->mesh.points.count * sizeof *merges);
    bool done = qp_surface_in_frame(&surface, &(qp_mesh){.points = part->mesh.points}, origin, tolerance) && merges;
    const qp_surface whole = {surface.points, part->mesh.triangles}; /* borrowed, since memory peaks here */
    done = done && qp_plan_merges(&whole, COLLAPSE_ERROR, merges, work) && gather(&whole, merges, out);
    qp_free(merges);
    qp_surface_release(&surface);
    for (qp_point *p = out->points.items; p && p < out->points.items + out->points.count; p++)
        *p = qp_point_scale(qp_point_step(*p, origin, 1), tolerance);
    if (3 * out->triangles.count > 2 * part->mesh.triangles.count) qp_mesh_release(out);
    return done;
}
