/* A model as one shape in world coordinates, for the formats that have no scenes. */
#ifndef QP_PROTO_FORMATS_WRITING_FLAT_H
#define QP_PROTO_FORMATS_WRITING_FLAT_H

#include "proto/model/model.h"

typedef struct qp_flat {
    const qp_shape *shape;                     /* its mesh is the model's */
    const qp_channel *uvs, *colours, *normals; /* the first set of each, or NULL */
    double v_offset;                           /* to add to v, so that it is 0 at the foot of a texture */
    qp_shape merged;
} qp_flat;

/* False when memory ran out. Release it either way, and do not move it. */
bool qp_flat_init(qp_flat *flat, const qp_model *model);
void qp_flat_release(qp_flat *flat);

/* Walks over a shape's faces, from a zeroed start. */
typedef struct qp_face {
    size_t count_so_far, first_triangle, first_corner;
    uint32_t size;
} qp_face;

static inline bool qp_next_face(const qp_shape *shape, qp_face *face) {
    if (face->size > 0) face->first_triangle += face->size - 2;
    face->first_corner += face->size;
    if (face->first_triangle >= shape->mesh.triangles.count) return false;
    face->size = shape->polygons.sizes.count > 0 ? shape->polygons.sizes.items[face->count_so_far] : 3;
    face->count_so_far++;
    return true;
}

/* The corner of a triangle that stands for the face's corner `i`. */
static inline uint32_t qp_face_corner(const qp_shape *shape, const qp_face *face, size_t i) {
    const size_t at = face->first_corner + i;
    return shape->polygons.sizes.count > 0 ? shape->polygons.corners.items[at] : (uint32_t)at;
}

/* `channel` may be NULL. */
static inline bool qp_face_has_values(const qp_shape *shape, const qp_face *face, const qp_channel *channel) {
    for (size_t i = 0; channel && i < face->size; i++)
        if (channel->index.items[qp_face_corner(shape, face, i)] == QP_NO_VALUE) return false;
    return channel != NULL;
}

#endif
