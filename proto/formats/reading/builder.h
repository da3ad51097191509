/* Collects what a reader finds, and makes valid shapes and an outline of it. Faces may come before their vertices, so a
 * polygon is held as a fan until its shape ends. Refusals name the place of the input's cursor. */
#ifndef QP_PROTO_FORMATS_READING_BUILDER_H
#define QP_PROTO_FORMATS_READING_BUILDER_H

#include <math.h>

#include "proto/formats/wrapping/source.h"
#include "proto/model/model.h"

/* Progress is reported after so many vertices, and so many triangles. */
#define QP_REPORT_EVERY 16384U

typedef struct qp_polygon_record {
    uint32_t first_triangle, corner_count;
    const uint8_t *place;
} qp_polygon_record;

typedef struct qp_vertex_record {
    uint32_t vertex;
    const uint8_t *place;
} qp_vertex_record;

/* Starts zeroed but for the first three. */
typedef struct qp_builder {
    const qp_input *in;
    const qp_source *source;
    qp_outline *outline;                                     /* the caller's */
    qp_scene scene;                                          /* the shapes that have ended */
    unsigned extras;                                         /* qp_extra bits */
    bool came_as_floats;                                     /* though the file may hold more digits */
    qp_name_map names, materials, labels, libraries, images; /* so that each is stored once */
    qp_bytes missing_libraries;

    qp_shape shape; /* the one being read */
    bool by_vertex[QP_MOST_CHANNELS];
    uint32_t label;                        /* a row of the outline */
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
    qp_mesh *mesh = &builder->shape.mesh;
    if (mesh->points.count == mesh->points.capacity || mesh->points.count % QP_REPORT_EVERY == 0 ||
        !qp_point_is_finite(point))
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

/* Refuses an index from 0, as the file gives it, unless it is one of so many vertices. */
static inline qp_status qp_builder_check_index(const qp_builder *builder, int64_t index, uint64_t vertex_count) {
    if (index >= 0 && (uint64_t)index < vertex_count) return QP_OK;
    return QP_REFUSE(builder->in, "vertex index %lld is out of range: there are %llu vertices", (long long)index,
                     (unsigned long long)vertex_count);
}

/* Both of the above. */
static inline qp_status qp_builder_checked_corner(qp_builder *builder, int64_t index, uint64_t vertex_count) {
    QP_TRY(qp_builder_check_index(builder, index, vertex_count));
    return qp_builder_corner(builder, (uint32_t)index);
}

/* Ends the corners so far as a polygon. One or two make a point or a line, which is only noted in `extras`. */
qp_status qp_builder_end_polygon(qp_builder *builder);

/* Ends them as a triangle strip, less the triangles with a repeated corner that join its runs. */
qp_status qp_builder_end_strip(qp_builder *builder);

/* Moves the shape to the scene, and starts an empty one. */
qp_status qp_builder_end_shape(qp_builder *builder, qp_caption caption);

/* Ends the shape of a reader that has ended none. QP_OK: some shape has a triangle, and the caller may move the
 * scene out before releasing the builder. */
qp_status qp_builder_finish(qp_builder *builder);

void qp_builder_release(qp_builder *builder);

/* ---- Channels. A face whose values are missing or not finite goes without, which is noted in `extras`. ---- */

/* Adds one of at most QP_MOST_CHANNELS. If it is `by_vertex`, the reader gives a value for each vertex and no index. */
qp_channel *qp_builder_channel(qp_builder *builder, qp_channel_kind kind, unsigned width, bool by_vertex);
qp_status qp_builder_value(const qp_builder *builder, qp_channel *channel, const double *value);

static inline uint32_t qp_channel_size(const qp_channel *channel) {
    return (uint32_t)(channel->values.count / channel->width);
}

/* For the face being read, before it ends: corner i has the value numbered `values[i * step]`, or all have `value`. */
qp_status qp_builder_corner_values(const qp_builder *builder, qp_channel *channel, const uint32_t *values, size_t step);
qp_status qp_builder_face_value(const qp_builder *builder, qp_channel *channel, const double *value);

/* Brings the channel's index up to triangle `first`, and makes room for `count` more triangles. */
qp_status qp_builder_index_from(const qp_builder *builder, qp_channel *channel, size_t first, size_t count);

/* ---- Labels ---- */

/* These give the same result for the same name. */
qp_status qp_builder_name(qp_builder *builder, qp_span name, qp_text *out);
qp_status qp_builder_material(qp_builder *builder, qp_span name, uint32_t *out);
qp_status qp_builder_meet_library(qp_builder *builder, qp_span path, bool *is_new);

/* Labels the triangles from here on. A reader that calls it does so before its first triangle too. */
qp_status qp_builder_label(qp_builder *builder, qp_label label);

/* Steps of qp_builder_end_shape(). */
qp_status qp_builder_settle_channels(qp_builder *builder);
qp_status qp_builder_settle_labels(qp_builder *builder);

#endif
