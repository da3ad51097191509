/* From the hierarchy to the places where shapes stand. */
#include "core/base/error.h"
#include "proto/model/outline.h"

static const qp_placement UNMOVED = {.matrix = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}};

bool qp_placement_is_identity(const qp_placement *placement) {
    for (size_t i = 0; i < 12; i++)
        if (placement->matrix[i / 4][i % 4] != UNMOVED.matrix[i / 4][i % 4]) return false;
    return true;
}

bool qp_placement_mirrors(const qp_placement *placement) {
    const double(*m)[4] = placement->matrix;
    double determinant = 0.0;
    for (size_t i = 0; i < 3; i++)
        determinant += m[0][i] * (m[1][(i + 1) % 3] * m[2][(i + 2) % 3] - m[1][(i + 2) % 3] * m[2][(i + 1) % 3]);
    return determinant < 0.0;
}

static qp_placement place_within(const qp_placement *outer, const qp_pose *pose, uint32_t shape) {
    qp_pose around = {.is_matrix = true};
    memcpy(around.v, outer->matrix, sizeof around.v);
    const qp_pose both = qp_pose_product(&around, pose);
    qp_placement placed = {.shape = shape};
    memcpy(placed.matrix, both.v, sizeof both.v);
    return placed;
}

bool *qp_outline_shown_nodes(const qp_outline *outline) {
    bool *shown = qp_calloc(outline->nodes.count + 1, sizeof *shown);
    if (!shown) return NULL;
    if (outline->views.count > 0) {
        const qp_view *view = &outline->views.items[outline->shown_view];
        for (size_t i = 0; i < view->root_count; i++) shown[outline->roots.items[view->first_root + i]] = true;
    }
    for (size_t n = 0; n < outline->nodes.count; n++) {
        const uint32_t parent = outline->nodes.items[n].parent;
        shown[n] |= outline->views.count == 0 || (parent != QP_NONE && shown[parent]);
    }
    return shown;
}

static qp_status add_placement(qp_scene *scene, qp_placement placement, qp_error *err) {
    if (scene->placements.count == QP_MAX_PLACEMENTS)
        return QP_FAIL(err, QP_ERR_LIMIT, "more instances than the limit of %u", QP_MAX_PLACEMENTS);
    return QP_PUSH(&scene->placements, placement) ? QP_OK : QP_FAIL_MEMORY(err);
}

static qp_status place_nodes(const qp_outline *outline, const bool *shown, qp_placement *world, qp_scene *scene,
                             qp_error *err) {
    for (size_t n = 0; n < outline->nodes.count; n++) {
        const qp_node *node = &outline->nodes.items[n];
        world[n] = place_within(node->parent == QP_NONE ? &UNMOVED : &world[node->parent], &node->pose, node->shape);
        if (!shown[n] || node->shape == QP_NONE) continue;
        if (node->instance_count == 0) QP_TRY(add_placement(scene, world[n], err));
        for (size_t i = 0; i < node->instance_count; i++) {
            const qp_pose *pose = &outline->instances.items[node->first_instance + i];
            QP_TRY(add_placement(scene, place_within(&world[n], pose, node->shape), err));
        }
    }
    return QP_OK;
}

qp_status qp_outline_place(const qp_outline *outline, qp_scene *scene, qp_error *err) {
    if (outline->nodes.count == 0) {
        for (qp_placement each = UNMOVED; each.shape < outline->shapes.count; each.shape++)
            QP_TRY(add_placement(scene, each, err));
        return QP_OK;
    }
    bool *shown = qp_outline_shown_nodes(outline);
    qp_placement *world = qp_calloc(outline->nodes.count, sizeof *world);
    const qp_status status = shown && world ? place_nodes(outline, shown, world, scene, err) : QP_ERR_MEMORY;
    qp_free(shown);
    qp_free(world);
    if (status == QP_ERR_MEMORY) return QP_FAIL_MEMORY(err);
    return status;
}
