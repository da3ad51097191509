/* What the writers share. */
#ifndef QP_PROTO_FORMATS_WRITING_WRITING_H
#define QP_PROTO_FORMATS_WRITING_WRITING_H

#include "core/base/error.h"
#include "proto/io/output.h"
#include "proto/model/model.h"

/* What a written file lacks. Each has its sentence in writing.c, and the gravest comes first. */
typedef enum qp_loss {
    QP_LOSS_PRECISION = 1 << 0,
    QP_LOSS_HIDDEN = 1 << 1,
    QP_LOSS_UVS = 1 << 2,
    QP_LOSS_COLOURS = 1 << 3,
    QP_LOSS_NORMALS = 1 << 4,
    QP_LOSS_FURTHER_SETS = 1 << 5,
    QP_LOSS_POLYGONS = 1 << 6,
    QP_LOSS_MATERIALS = 1 << 7,
    QP_LOSS_IMAGES = 1 << 8,
    QP_LOSS_NAMES = 1 << 9,
    QP_LOSS_HIERARCHY = 1 << 10,
    QP_LOSS_CUSTOM = 1 << 11,
    QP_LOSS_SMOOTHING = 1 << 12,
    QP_LOSS_MATERIAL_DETAIL = 1 << 13,
    QP_LOSS_SIDE_FILES = 1 << 14,
    QP_LOSS_VALUES = 1 << 15,
    QP_LOSS_ALPHA = 1 << 16,
    QP_LOSS_ORDER = 1 << 17,
    QP_LOSS_FRAME = 1 << 18,
    QP_LOSS_LAST = QP_LOSS_FRAME,
} qp_loss;

typedef struct qp_writing {
    const qp_model *model;
    const qp_write_options *options;
    qp_output *out;
    unsigned losses; /* qp_loss bits: at first all that the model has, less what the format's table row holds */
    qp_error *err;
} qp_writing;

const char *qp_loss_sentence(qp_loss loss);

/* The qp_loss bits of a format that holds nothing but triangles. */
qp_status qp_losses_of(const qp_model *model, unsigned *losses, qp_error *err);

/* How far storing them as floats, relative to `origin`, moves a vertex at most. Infinite if one is too large. */
double qp_float_rounding(const qp_mesh *mesh, qp_point origin);

/* "image/png" and "png", by the content if that is known, else by the declared type. */
typedef struct qp_image_type {
    const char *media_type, *extension;
} qp_image_type;

qp_image_type qp_image_type_of(const qp_outline *outline, const qp_image *image);

#endif
