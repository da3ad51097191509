/* One quilt to bytes and back. One function describes the stream both ways, so the encoder sees what a decoder will. */
#ifndef QP_CORE_SPLINE_STREAM_H
#define QP_CORE_SPLINE_STREAM_H

#include "core/entropy/coder.h"
#include "core/spline/seams.h"

#define QP_MOST_PRECISION 40U
/* A patch's step halves with every so many of its fineness. */
#define QP_FINENESS_OCTAVE 4
#define QP_MOST_FINENESS (40 * QP_FINENESS_OCTAVE)

/* How to store a quilt. Scales are those of core/base/scale.h. */
typedef struct qp_quilt_plan {
    const qp_quilt *quilt;
    const qp_seams *seams;
    bool exact, with_labels;
    int32_t sag_scale, step_scale;
    unsigned precision; /* the bits after the point, in weights and in the widths of knot spans */
    uint8_t *fineness;  /* for each patch */
} qp_quilt_plan;

/* What a stream holds, before the repair. A zeroed one is empty. */
typedef struct qp_coded_quilt {
    qp_quilt quilt;
    qp_seams seams;
    bool exact; /* it needs no repair */
    double sag; /* of its mesh */
} qp_coded_quilt;

/* `plan` is NULL when reading, which is safe on any bytes. QP_ERR_BAD_INPUT for values that are out of range: when
 * writing, those that rounding has spoilt. Release `out` either way. */
qp_status qp_code_quilt(qp_coder *coder, const qp_quilt_plan *plan, size_t most_patches, qp_coded_quilt *out,
                        qp_error *err);
void qp_coded_quilt_release(qp_coded_quilt *coded);

#endif
