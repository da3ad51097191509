/* Collects what a reader finds, and makes a valid mesh of it. Faces may come before their vertices, so a polygon is
 * held as a fan until qp_builder_finish(). Refusals name the place of the input's cursor. */
#ifndef QP_PROTO_FORMATS_BUILDER_H
#define QP_PROTO_FORMATS_BUILDER_H

#include <math.h>

#include "core/mesh/mesh.h"
#include "proto/formats/input.h"

typedef struct qp_polygon_record {
    uint32_t first_triangle, corner_count;
    const uint8_t *place;
} qp_polygon_record;

typedef struct qp_vertex_record {
    uint32_t vertex;
    const uint8_t *place;
} qp_vertex_record;

/* Starts zeroed but for `in`. */
typedef struct qp_builder {
    const qp_input *in;
    qp_mesh mesh;
    unsigned extras;                       /* qp_extra bits */
    qp_indices corners;                    /* of the face being read */
    QP_ARRAY(qp_polygon_record) polygons;  /* faces of more than three corners */
    QP_ARRAY(qp_vertex_record) non_finite; /* scanners mark missing samples so: harmless unless a face uses one */
} qp_builder;

/* Makes room for so many more. The caller has checked that the file is long enough to hold them. */
qp_status qp_builder_reserve(qp_builder *builder, uint64_t vertices, uint64_t triangles);

/* The general cases of the two functions below. */
qp_status qp_builder_any_vertex(qp_builder *builder, const qp_point *point);
qp_status qp_builder_any_corner(qp_builder *builder, uint32_t vertex);

static inline bool qp_point_is_finite(const qp_point *point) {
    return isfinite(point->v[0]) && isfinite(point->v[1]) && isfinite(point->v[2]);
}

static inline qp_status qp_builder_vertex(qp_builder *builder, const qp_point *point) {
    qp_mesh *mesh = &builder->mesh;
    if (mesh->points.count == mesh->points.capacity || !qp_point_is_finite(point))
        return qp_builder_any_vertex(builder, point);
    mesh->points.items[mesh->points.count++] = *point;
    return QP_OK;
}

/* Adds a corner to the face being read. By the end, the reader must have supplied that vertex. */
static inline qp_status qp_builder_corner(qp_builder *builder, uint32_t vertex) {
    if (builder->corners.count == builder->corners.capacity) return qp_builder_any_corner(builder, vertex);
    builder->corners.items[builder->corners.count++] = vertex;
    return QP_OK;
}

/* The same for an index from 0, as the file gives it, into the `vertex_count` vertices that its header declares. */
static inline qp_status qp_builder_checked_corner(qp_builder *builder, int64_t index, uint64_t vertex_count) {
    if (index < 0 || (uint64_t)index >= vertex_count)
        return QP_REFUSE(builder->in, "vertex index %lld is out of range: there are %llu vertices", (long long)index,
                         (unsigned long long)vertex_count);
    return qp_builder_corner(builder, (uint32_t)index);
}

/* Ends the corners so far as a polygon. One or two make a point or a line, which is only noted in `extras`. */
qp_status qp_builder_end_polygon(qp_builder *builder);

/* Ends them as a triangle strip, less the triangles with a repeated corner that join its runs. */
qp_status qp_builder_end_strip(qp_builder *builder);

/* QP_OK: `mesh` is valid and has a triangle. The caller may move it out before releasing the builder. */
qp_status qp_builder_finish(qp_builder *builder);

void qp_builder_release(qp_builder *builder);

#endif
