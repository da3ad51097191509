/* Codes one shape after another, with statistics that they share. */
#ifndef QP_CORE_ORDERED_SHAPE_H
#define QP_CORE_ORDERED_SHAPE_H

#include "core/ordered/faces.h"
#include "core/ordered/layer.h"
#include "core/ordered/ordered.h"

enum { QP_CHANNEL_KINDS = QP_CHANNEL_NORMAL + 1 };

/* What an empty shape counts as, in items. Otherwise an item is a value, or a triangle of one layer. */
#define QP_ITEMS_PER_SHAPE 16U

typedef struct qp_channel_model {
    qp_flag_model wide, as_positions, as_before, complete, present[2];
    qp_tally value_count;
} qp_channel_model;

typedef struct qp_shape_coder {
    qp_tape tape;
    qp_arena arena; /* holds what lasts for all shapes */
    qp_layer_memory memory;
    uint64_t items_left, triangles_left; /* counts past these are damage */

    qp_layer_model *layers[1 + QP_CHANNEL_KINDS]; /* positions first; each made at its first use */
    qp_face_model faces;
    qp_channel_model channels[QP_CHANNEL_KINDS];
    qp_tally triangle_count, vertex_count, channel_count, channel_kind[QP_CHANNEL_KINDS + 1];
    qp_flag_model same_counts;
    uint64_t last_triangles, last_vertices;
} qp_shape_coder;

/* What only the writer has. */
typedef struct qp_shape_request {
    const qp_ordered_limits *limits;
    bool alone;       /* no other shape's vertices must stay equal to these */
    qp_point *points; /* unless NULL, receives them as they decode */
    double moved;     /* the result */
} qp_shape_request;

/* When reading, fills a zeroed shape, which the caller releases also after a failure; when writing, changes nothing
 * in it. False on any failure, which the tape then holds. */
bool qp_code_ordered_shape(qp_shape_coder *coder, qp_shape *shape, qp_shape_request *request);

#endif
