/* How a scene's shapes are made of the stored parts. */
#ifndef QP_CORE_SCENE_LAYOUT_H
#define QP_CORE_SCENE_LAYOUT_H

#include "core/method.h"
#include "core/scene/copies.h"
#include "core/scene/normals.h"

/* In a stored part's labels, the bits from here up say which of its channels a triangle has no values in. */
#define QP_LABEL_BITS 20U

/* One connected piece of a shape: the next stored part of its form, or a moved copy of an earlier piece. */
typedef struct qp_piece {
    uint32_t shape;
    uint32_t label;    /* added to those of its triangles */
    uint32_t channels; /* a bit for each of the shape's that it has */
    uint32_t original; /* its own index when it is no copy */
    qp_motion motion;  /* of a copy */
    qp_part_form form; /* these two are an original's */
    qp_shading shading;
} qp_piece;

/* The channels of one shape. */
typedef struct qp_shape_form {
    unsigned channel_count;
    uint8_t kind[QP_MOST_CHANNELS], width[QP_MOST_CHANNELS];
} qp_shape_form;

/* A zeroed one is empty. */
typedef struct qp_layout {
    QP_ARRAY(qp_shape_form) forms;
    QP_ARRAY(qp_piece) pieces; /* shape by shape */
} qp_layout;

void qp_layout_release(qp_layout *layout);

/* The pieces of a shape are those from this one on that name it. */
size_t qp_first_piece_of(const qp_layout *layout, uint32_t shape);

qp_status qp_layout_write(const qp_layout *layout, qp_bytes *out, qp_error *err);
/* Safe on any bytes. Release `out` either way. */
qp_status qp_layout_read(qp_layout *out, const uint8_t *data, size_t size, qp_error *err);

#endif
