/* Cuts a scene's shapes into welded, connected parts. */
#ifndef QP_CORE_SCENE_SPLIT_H
#define QP_CORE_SCENE_SPLIT_H

#include "core/mesh/parts.h"
#include "core/method.h"

typedef struct qp_part_source {
    uint32_t shape;
    uint32_t channels;   /* a bit for each of the shape's that the part has values in */
    const uint8_t *pins; /* a qp_pin for each vertex, or NULL for none */
} qp_part_source;

/* A zeroed one can be released. */
typedef struct qp_split {
    qp_shapes parts; /* shape by shape. They own nothing, and share their values with the scene */
    QP_ARRAY(qp_part_source) sources;
    size_t collapsed_triangles, unused_vertices; /* left out */
    QP_ARRAY(qp_parts) meshes;
    qp_arena arena;
} qp_split;

/* `pins[s]` is NULL, or has a qp_pin for each vertex of shape s. With `as_patches`, a shape that has a quilt
 * stays whole. False when memory ran out. Release `out` either way. */
bool qp_split_scene(qp_split *out, const qp_scene *scene, uint8_t *const *pins, bool with_attributes, bool as_patches);
void qp_split_release(qp_split *split);

#endif
