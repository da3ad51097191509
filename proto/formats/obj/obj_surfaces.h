/* The free-form surfaces of an OBJ file: Bezier and B-spline ones, rational or not. */
#ifndef QP_PROTO_FORMATS_OBJ_OBJ_SURFACES_H
#define QP_PROTO_FORMATS_OBJ_OBJ_SURFACES_H

#include "proto/formats/reading/patches.h"

typedef QP_ARRAY(double) qp_numbers;

/* From `surf` to `end`. Its vertices may come later in the file. */
typedef struct qp_obj_surface {
    const uint8_t *place;
    bool is_bezier, is_rational;
    int64_t degree[2];
    double range[2][2];
    size_t first_index, index_count, first_parameter[2], parameter_count[2];
    uint32_t label;
} qp_obj_surface;

/* Starts zeroed but for the first two. */
typedef struct qp_obj_surfaces {
    qp_input *in;
    qp_builder *builder;
    qp_span type; /* these three are what `cstype` and `deg` said last */
    bool is_rational;
    int64_t degree[2];
    bool is_open; /* the last surface has not ended */
    QP_ARRAY(qp_obj_surface) list;
    qp_indices indices;
    qp_numbers parameters;
    qp_numbers weights; /* of the vertices, as far as the last that has one */
} qp_obj_surfaces;

/* Of the vertex that is being read. */
qp_status qp_obj_set_weight(qp_obj_surfaces *s, double weight);

/* Each of these reads the rest of its statement. That of `surf` leaves the vertex indices, which go to the builder as
 * a face's corners, before qp_obj_take_corners(). */
qp_status qp_obj_read_type(qp_obj_surfaces *s);
qp_status qp_obj_read_degrees(qp_obj_surfaces *s);
qp_status qp_obj_begin_surface(qp_obj_surfaces *s);
qp_status qp_obj_take_corners(qp_obj_surfaces *s);
qp_status qp_obj_read_parameters(qp_obj_surfaces *s);
qp_status qp_obj_refuse_trimming(const qp_obj_surfaces *s);
qp_status qp_obj_read_end(qp_obj_surfaces *s);

/* Once all vertices are there: ends the shape of the faces, if there are any, and adds one of the surfaces. */
qp_status qp_obj_end_surfaces(qp_obj_surfaces *s);
void qp_obj_surfaces_release(qp_obj_surfaces *s);

#endif
