#include "core/scene/budget.h"

#include "core/mesh/parts.h"

static void share_out(qp_shape_budget *budgets, const qp_scene *scene, double tolerance, double fraction) {
    for (size_t p = 0; p < scene->placements.count; p++) {
        qp_shape_budget *budget = &budgets[scene->placements.items[p].shape];
        const double stretch = qp_placement_stretch(&scene->placements.items[p]);
        budget->stretch = fmax(budget->stretch, stretch);
        budget->placements++;
        budget->area_gain += stretch * stretch;
        budget->area_gain2 += stretch * stretch * stretch * stretch;
    }
    for (size_t s = 0; s < scene->shapes.count; s++) {
        const qp_mesh *mesh = &scene->shapes.items[s].mesh;
        if (budgets[s].stretch > 0) {
            budgets[s].tolerance = tolerance / budgets[s].stretch;
        } else if (mesh->points.count) {
            const qp_bounds bounds = qp_mesh_bounds(mesh, 1);
            budgets[s].tolerance = fraction * qp_bounds_diagonal(&bounds);
        }
    }
}

static bool same_matrix(const qp_placement *a, const qp_placement *b) {
    bool same = true;
    for (size_t i = 0; i < 12; i++) same &= a->matrix[i / 4][i % 4] == b->matrix[i / 4][i % 4];
    return same;
}

static size_t placement_at(const size_t *starts, size_t count, size_t vertex) {
    size_t begin = 0;
    while (count - begin > 1) *(starts[(begin + count) / 2] <= vertex ? &begin : &count) = (begin + count) / 2;
    return begin;
}

static void pin(qp_budgets *out, const qp_scene *scene, uint32_t shape, size_t vertex, qp_arena *arena) {
    if (!out->pins[shape]) out->pins[shape] = QP_ZEROS(arena, uint8_t, scene->shapes.items[shape].mesh.points.count);
    if (out->pins[shape]) out->pins[shape][vertex] = QP_PIN_ROUNDED;
}

/* Two that round on one lattice still meet. Any others must be exact, and then so must all that they touch. */
static bool find_pins(qp_budgets *out, const qp_scene *scene, const qp_mesh *world, qp_arena *arena,
                      qp_arena *scratch) {
    const qp_placement *placements = scene->placements.items;
    const size_t count = scene->placements.count;
    const uint32_t *twin = qp_find_twins(world, scratch);
    size_t *starts = QP_ZEROS(scratch, size_t, count + 1);
    if (scratch->failed) return false;
    for (size_t p = 0; p < count; p++)
        starts[p + 1] = starts[p] + scene->shapes.items[placements[p].shape].mesh.points.count;
    for (size_t p = 1; p < count; p++) {
        for (size_t v = starts[p]; v < starts[p + 1]; v++) {
            if (twin[v] >= starts[p]) continue;
            const size_t other = placement_at(starts, p, twin[v]);
            const uint32_t a = placements[p].shape, b = placements[other].shape;
            const bool alike = same_matrix(&placements[p], &placements[other]);
            if (alike && a == b) continue;
            out->exact_pins |= !alike || out->shapes[a].tolerance != out->shapes[b].tolerance;
            pin(out, scene, a, v - starts[p], arena);
            pin(out, scene, b, twin[v] - starts[other], arena);
        }
    }
    for (size_t s = 0; out->exact_pins && s < scene->shapes.count; s++)
        for (size_t v = 0; out->pins[s] && v < scene->shapes.items[s].mesh.points.count; v++)
            if (out->pins[s][v]) out->pins[s][v] = QP_PIN_EXACT;
    return !arena->failed;
}

bool qp_budgets_make(qp_budgets *out, const qp_scene *scene, const qp_mesh *world, double tolerance, double fraction,
                     qp_arena *arena) {
    *out = (qp_budgets){QP_ZEROS(arena, qp_shape_budget, scene->shapes.count),
                        QP_ZEROS(arena, uint8_t *, scene->shapes.count), false};
    if (arena->failed) return false;
    share_out(out->shapes, scene, tolerance, fraction);
    qp_arena scratch = {0};
    const bool done = scene->placements.count < 2 || find_pins(out, scene, world, arena, &scratch);
    qp_arena_release(&scratch);
    return done;
}

static qp_deviation placed(qp_deviation d, const qp_shape_budget *shape) {
    return (qp_deviation){d.area * shape->area_gain, d.distance2 * shape->area_gain2, d.degrees * shape->area_gain};
}

void qp_deviations_place(qp_deviations *sum, const qp_deviations *part, const qp_shape_budget *shape) {
    qp_deviation_add(&sum->lost, placed(part->lost, shape));
    qp_deviation_add(&sum->added, placed(part->added, shape));
}
