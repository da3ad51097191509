/* qp_quadric_promises. Perturbations are cheap on thick, smooth, finely meshed solids; they are dear along sharp
 * edges and on thin walls, and cannot compete with a few large triangles. */
#include "core/mesh/solid.h"
#include "core/quadric/quadric.h"

enum { LEAST_TRIANGLES = 400 };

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
    /* A smaller part gets a finer tolerance, and then takes several times the bytes of its patches. */
    return tolerance == task->tolerance && thickness >= 8 && edge <= 8 &&
           facts.sharp_length <= 0.02F * sqrt(facts.area * triangles);
}
