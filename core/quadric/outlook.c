/* qp_quadric_promises. Perturbations are cheap on thick, smooth, finely meshed solids; they are dear along sharp
 * edges and on thin walls, and cannot compete with a few large triangles. */
#include "core/mesh/edges.h"
#include "core/mesh/point.h"
#include "core/mesh/solid.h"
#include "core/quadric/quadric.h"

enum { LEAST_TRIANGLES = 400 };

/* Edges that bend by over 45 degrees. Negative when memory ran out, which the encoder will then find too. */
static double sharp_length(const qp_mesh *mesh) {
    qp_arena scratch = {0};
    qp_edges edges;
    qp_vec *normals = QP_ALLOC(&scratch, qp_vec, mesh->triangles.count);
    double length = qp_edges_build(&edges, &mesh->triangles, mesh->points.count, &scratch) ? 0 : -1;
    const uint32_t *vertex = qp_corner_vertices(&mesh->triangles);
    for (size_t t = 0; length == 0 && t < mesh->triangles.count; t++)
        normals[t] = qp_point_to_vec(qp_point_unit(qp_triangle_normal(mesh->points.items, mesh->triangles.items[t])));
    for (size_t e = 0; length >= 0 && e < edges.count; e++) {
        const uint32_t corner = edges.corner[e], twin = edges.twin[corner];
        if (twin == QP_NONE || qp_dot(normals[corner / 3], normals[twin / 3]) < 0.7F)
            length += qp_point_length(
                qp_point_sub(mesh->points.items[vertex[corner]], mesh->points.items[vertex[qp_next_corner(corner)]]));
    }
    qp_arena_release(&scratch);
    return length;
}

bool qp_quadric_promises(const qp_part_task *task) {
    const qp_mesh *mesh = &task->part->mesh;
    if (mesh->triangles.count < LEAST_TRIANGLES || task->effort == QP_EFFORT_FAST) return false;
    if (task->part->channel_count) return false;
    qp_solid_facts facts;
    const qp_status solid = qp_task_solid(task, &facts, NULL);
    if (solid != QP_OK) return solid == QP_ERR_MEMORY; /* which qp_quadric_suits() then reports */
    const double tolerance = fmin(task->tolerance, sqrt(facts.area) / 100), triangles = (double)mesh->triangles.count;
    const double thickness = 2 * facts.volume / facts.area / tolerance, edge = sqrt(facts.area / triangles) / tolerance;
    /* All in tolerances. The square root is about a third of the length of all edges. */
    if (task->effort == QP_EFFORT_BEST) return thickness >= 4 && edge <= 60;
    return thickness >= 8 && edge <= 8 && sharp_length(mesh) <= 0.02F * sqrt(facts.area * triangles);
}
