#include "core/scene/split.h"

#include <string.h>

static bool take_channel(qp_channel *to, const qp_channel *from, const uint32_t *triangles, size_t count,
                         qp_arena *arena) {
    bool present = false;
    for (size_t t = 0; t < count && !present; t++) present = from->index.items[3 * (size_t)triangles[t]] != QP_NO_VALUE;
    uint32_t *index = present ? QP_ALLOC(arena, uint32_t, 3 * count) : NULL;
    if (!index) return false;
    for (size_t corner = 0; corner < 3 * count; corner++)
        index[corner] = from->index.items[3 * (size_t)triangles[corner / 3] + corner % 3];
    *to = *from;
    to->index = (qp_indices){index, 3 * count, 0};
    return true;
}

static void take_attributes(qp_shape *part, qp_part_source *source, const qp_shape *shape, const uint32_t *triangles,
                            qp_arena *arena) {
    const size_t count = part->mesh.triangles.count;
    uint32_t *labels = shape->labels.count ? QP_ALLOC(arena, uint32_t, count) : NULL;
    for (size_t t = 0; labels && t < count; t++) labels[t] = shape->labels.items[triangles[t]];
    if (labels) part->labels = (qp_indices){labels, count, 0};
    for (unsigned c = 0; c < shape->channel_count; c++) {
        if (!take_channel(&part->channels[part->channel_count], &shape->channels[c], triangles, count, arena)) continue;
        part->channel_count++;
        source->channels |= 1U << c;
    }
}

static const uint8_t *take_pins(const uint8_t *pins, const uint32_t *vertices, size_t count, qp_arena *arena) {
    bool any = false;
    for (size_t v = 0; pins && v < count && !any; v++) any = pins[vertices[v]] != QP_PIN_NONE;
    uint8_t *own = any ? QP_ALLOC(arena, uint8_t, count) : NULL;
    for (size_t v = 0; own && v < count; v++) own[v] = pins[vertices[v]];
    return own;
}

static bool split_shape(qp_split *out, const qp_scene *scene, uint32_t s, const uint8_t *pins, bool with_attributes) {
    if (!QP_PUSH(&out->meshes, (qp_parts){0})) return false;
    qp_parts *meshes = &out->meshes.items[out->meshes.count - 1];
    if (!qp_parts_split(&scene->shapes.items[s].mesh, meshes)) return false;
    out->collapsed_triangles += meshes->collapsed_triangles;
    out->unused_vertices += meshes->unused_vertices;
    const uint32_t *triangles = meshes->source_triangles, *vertices = meshes->source_vertices;
    for (size_t p = 0; p < meshes->count; p++) {
        qp_shape part = {.mesh = meshes->meshes[p]};
        qp_part_source source = {.shape = s, .pins = take_pins(pins, vertices, part.mesh.points.count, &out->arena)};
        if (with_attributes) take_attributes(&part, &source, &scene->shapes.items[s], triangles, &out->arena);
        if (out->arena.failed || !QP_PUSH(&out->parts, part) || !QP_PUSH(&out->sources, source)) return false;
        triangles += part.mesh.triangles.count;
        vertices += part.mesh.points.count;
    }
    qp_arena_release(&meshes->sources);
    return true;
}

static bool keep_whole(qp_split *out, const qp_shape *shape, uint32_t s, bool with_attributes) {
    qp_shape part = {.mesh = shape->mesh, .quilt = shape->quilt};
    if (with_attributes) part.labels = shape->labels;
    return QP_PUSH(&out->parts, part) && QP_PUSH(&out->sources, (qp_part_source){.shape = s});
}

bool qp_split_scene(qp_split *out, const qp_scene *scene, uint8_t *const *pins, bool with_attributes, bool as_patches) {
    *out = (qp_split){0};
    for (uint32_t s = 0; s < scene->shapes.count; s++) {
        const qp_shape *shape = &scene->shapes.items[s];
        if (as_patches && shape->quilt ? !keep_whole(out, shape, s, with_attributes)
                                       : !split_shape(out, scene, s, pins[s], with_attributes))
            return false;
    }
    return true;
}

void qp_split_release(qp_split *split) {
    for (size_t s = 0; s < split->meshes.count; s++) qp_parts_release(&split->meshes.items[s]);
    qp_free(split->meshes.items);
    qp_free(split->parts.items);
    qp_free(split->sources.items);
    qp_arena_release(&split->arena);
    *split = (qp_split){0};
}
