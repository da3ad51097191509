#include "proto/formats/writing/flat.h"

#include <math.h>

#include "core/mesh/corners.h"

enum { KINDS = 3 };

static const qp_channel *first_set(const qp_shape *shape, qp_channel_kind kind) {
    for (unsigned c = 0; c < shape->channel_count; c++)
        if (shape->channels[c].kind == kind) return &shape->channels[c];
    return NULL;
}

static uint32_t turn_corner(uint32_t corner, bool mirrors) {
    return mirrors ? qp_turned_corner(corner) : corner;
}

/* By the cofactors, which unlike the inverse exist for every matrix. The result is of unit length. */
static void transform_normal(const qp_placement *placement, bool mirrors, double *normal) {
    const double(*m)[4] = placement->matrix;
    double turned[3] = {0};
    for (size_t i = 0; i < 3; i++) {
        const double *a = m[(i + 1) % 3];
        const double *b = m[(i + 2) % 3];
        for (size_t j = 0; j < 3; j++)
            turned[i] += (a[(j + 1) % 3] * b[(j + 2) % 3] - a[(j + 2) % 3] * b[(j + 1) % 3]) * normal[j];
    }
    const double length = hypot(hypot(turned[0], turned[1]), turned[2]);
    for (size_t i = 0; i < 3 && length > 0.0 && isfinite(length); i++)
        normal[i] = 0.0 + turned[i] / (mirrors ? -length : length);
}

static bool append_values(qp_channel *to, const qp_channel *from, const qp_placement *placement) {
    const size_t count = from->values.count / from->width;
    const size_t total = to->values.count + count * to->width;
    if (total / to->width >= QP_MAX_VERTICES || !QP_RESERVE(&to->values, total)) return false;
    const bool turns = to->kind == QP_CHANNEL_NORMAL && !qp_placement_is_identity(placement);
    const bool mirrors = qp_placement_mirrors(placement);
    for (size_t i = 0; i < count; i++) {
        double value[QP_MOST_CHANNEL_WIDTH] = {1, 1, 1, 1};
        memcpy(value, from->values.items + i * from->width, from->width * sizeof *value);
        if (turns) transform_normal(placement, mirrors, value);
        memcpy(to->values.items + to->values.count, value, to->width * sizeof *value);
        to->values.count += to->width;
    }
    return true;
}

static bool append_channel(qp_channel *to, const qp_shape *shape, const qp_placement *placement) {
    const qp_channel *from = first_set(shape, to->kind);
    const uint32_t first = (uint32_t)(to->values.count / to->width);
    const bool mirrors = qp_placement_mirrors(placement);
    for (uint32_t corner = 0; corner < 3 * shape->mesh.triangles.count; corner++) {
        const uint32_t index = from ? from->index.items[turn_corner(corner, mirrors)] : QP_NO_VALUE;
        if (!QP_PUSH(&to->index, index == QP_NO_VALUE ? index : first + index)) return false;
    }
    return !from || append_values(to, from, placement);
}

static bool append_faces(qp_polygons *to, const qp_shape *shape, uint32_t first_corner, bool mirrors) {
    for (qp_face face = {0}; qp_next_face(shape, &face);) {
        if (!QP_PUSH(&to->sizes, face.size)) return false;
        for (size_t i = 0; i < face.size; i++) {
            const uint32_t corner = qp_face_corner(shape, &face, mirrors ? (face.size - i) % face.size : i);
            if (!QP_PUSH(&to->corners, first_corner + turn_corner(corner, mirrors))) return false;
        }
    }
    return true;
}

static bool append_labels(qp_indices *to, const qp_shape *shape) {
    for (size_t t = 0; t < shape->mesh.triangles.count; t++)
        if (!QP_PUSH(to, shape->labels.count > 0 ? shape->labels.items[t] : 0)) return false;
    return true;
}

static void add_channels(qp_shape *merged, const qp_scene *scene) {
    for (unsigned kind = 0; kind < KINDS; kind++) {
        qp_channel channel = {.kind = (qp_channel_kind)kind};
        for (size_t p = 0; p < scene->placements.count; p++) {
            const qp_channel *set = first_set(&scene->shapes.items[scene->placements.items[p].shape], channel.kind);
            if (set && set->width > channel.width) channel.width = set->width;
        }
        if (channel.width > 0) merged->channels[merged->channel_count++] = channel;
    }
}

static bool merge(qp_shape *merged, const qp_model *model) {
    const qp_scene *scene = &model->scene;
    bool has_polygons = false;
    for (size_t s = 0; s < scene->shapes.count; s++) has_polygons |= scene->shapes.items[s].polygons.sizes.count > 0;
    merged->mesh = model->mesh;
    add_channels(merged, scene);
    uint32_t first_corner = 0;
    for (size_t p = 0; p < scene->placements.count; p++) {
        const qp_placement *placement = &scene->placements.items[p];
        const qp_shape *shape = &scene->shapes.items[placement->shape];
        if (model->outline->labels.count > 1 && !append_labels(&merged->labels, shape)) return false;
        if (has_polygons && !append_faces(&merged->polygons, shape, first_corner, qp_placement_mirrors(placement)))
            return false;
        for (unsigned c = 0; c < merged->channel_count; c++)
            if (!append_channel(&merged->channels[c], shape, placement)) return false;
        first_corner += 3 * (uint32_t)shape->mesh.triangles.count;
    }
    return true;
}

bool qp_flat_init(qp_flat *flat, const qp_model *model) {
    *flat = (qp_flat){.shape = &flat->merged, .v_offset = model->outline->uvs_from_top ? 1.0 : -0.0};
    if (model->shares_mesh)
        flat->shape = &model->scene.shapes.items[model->scene.placements.items[0].shape];
    else if (!merge(&flat->merged, model))
        return false;
    flat->uvs = first_set(flat->shape, QP_CHANNEL_UV);
    flat->colours = first_set(flat->shape, QP_CHANNEL_COLOUR);
    flat->normals = first_set(flat->shape, QP_CHANNEL_NORMAL);
    return true;
}

void qp_flat_release(qp_flat *flat) {
    flat->merged.mesh = (qp_mesh){0};
    qp_shape_release(&flat->merged);
}
