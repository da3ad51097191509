/* qp_compress_in_order. Triangles stay the same, so the furthest that a vertex moves bounds every point's distance. */
#include "core/ordered/ordered.h"
#include "core/scene/budget.h"
#include "core/scene/compress.h"

/* How far attribute values may move. UVs move by less when half the tolerance, as a fraction, is less. */
#define UV_LIMIT 0x1p-13
#define COLOUR_LIMIT 0x1p-9
#define NORMAL_LIMIT 0x1p-7

static qp_ordered_limits limits_for(const qp_scene_task *task, const qp_budgets *budgets, size_t s) {
    qp_ordered_limits limits = {0};
    if (task->tolerance == 0) return limits;
    const qp_shape *shape = &task->scene->shapes.items[s];
    limits.position = budgets->exact_pins && budgets->pins[s] ? 0 : budgets->shapes[s].tolerance;
    for (size_t c = 0; c < shape->channel_count; c++) {
        const qp_channel_kind kind = shape->channels[c].kind;
        limits.channel[c] = kind == QP_CHANNEL_UV       ? fmin(UV_LIMIT, task->fraction / 2)
                            : kind == QP_CHANNEL_COLOUR ? COLOUR_LIMIT
                                                        : NORMAL_LIMIT;
    }
    return limits;
}

static bool sum_up(const qp_shape *shape, uint32_t s, const qp_shape_budget *budget, qp_ordered_facts facts,
                   qp_compressed *out) {
    const size_t triangles = shape->mesh.triangles.count;
    out->bound = fmax(out->bound, facts.moved * budget->stretch);
    out->shape_triangles += triangles;
    out->input_vertices += shape->mesh.points.count * budget->placements;
    out->output_triangles = out->input_triangles += triangles * budget->placements;
    return QP_PUSH(&out->parts, (qp_part_summary){s, shape->labels.count ? shape->labels.items[0] : 0, QP_METHOD_PATCH,
                                                  facts.bytes, budget->placements, triangles});
}

static qp_status compress(const qp_scene_task *task, qp_mesh *decoded, qp_compressed *out, qp_work *work,
                          qp_arena *arena) {
    const size_t count = task->scene->shapes.count;
    qp_shape *shapes = QP_ALLOC(arena, qp_shape, count);
    qp_ordered_limits *limits = QP_ALLOC(arena, qp_ordered_limits, count);
    qp_ordered_facts *facts = QP_ZEROS(arena, qp_ordered_facts, count);
    qp_budgets budgets;
    if (!qp_budgets_make(&budgets, task->scene, task->world, task->tolerance, task->fraction, arena))
        return QP_FAIL_MEMORY(work->err);
    for (size_t s = 0; s < count; s++) {
        const qp_shape *shape = &task->scene->shapes.items[s];
        shapes[s] = task->with_attributes ? *shape : (qp_shape){.mesh = shape->mesh, .polygons = shape->polygons};
        limits[s] = limits_for(task, &budgets, s);
    }
    work->task_share = 0.9;
    QP_TRY(qp_ordered_encode(shapes, count, limits, &out->ordered, facts, task->tolerance > 0 ? decoded : NULL, work));
    QP_TRY(qp_work_enter(work, QP_STAGE_VERIFY, 1));
    for (uint32_t s = 0; s < count; s++) {
        const qp_mesh *mesh = &shapes[s].mesh, moved = {decoded[s].points, mesh->triangles};
        qp_deviations deviations = {0};
        if (!sum_up(&shapes[s], s, &budgets.shapes[s], facts[s], out) ||
            (facts[s].moved > 0 && mesh->triangles.count &&
             !qp_deviations_of_meshes(mesh, &moved, qp_samples_for(mesh->triangles.count, task->world->triangles.count),
                                      &deviations, work)))
            return QP_FAIL_MEMORY(work->err);
        qp_deviations_place(&out->deviations, &deviations, &budgets.shapes[s]);
    }
    return QP_OK;
}

qp_status qp_compress_in_order(const qp_scene_task *task, qp_compressed *out, qp_work *work) {
    *out = (qp_compressed){0};
    qp_arena arena = {0};
    qp_mesh *decoded = QP_ZEROS(&arena, qp_mesh, task->scene->shapes.count);
    const qp_status status = decoded ? compress(task, decoded, out, work, &arena) : QP_FAIL_MEMORY(work->err);
    for (size_t s = 0; decoded && s < task->scene->shapes.count; s++) qp_mesh_release(&decoded[s]);
    qp_arena_release(&arena);
    return status;
}
