/* Doubles hold a position this many units from the origin to 2^-12 of a unit. */
#define QP_FRAME_FURTHEST 0x1p40
/* In units: what turning a mesh into those doubles can add to a distance. */
#define QP_PLACING_ERROR 0x1p-9F

/* Where a part's cube stands in the input's coordinates: p = (origin + local) * unit. */
#ifndef QP_CORE_QUADRIC_FRAME_H
#define QP_CORE_QUADRIC_FRAME_H

#include "core/base/error.h"
#include "core/base/scale.h"
#include "core/base/varint.h"
#include "core/mesh/parts.h"
#include "core/mesh/point.h"

typedef struct qp_part_frame {
    int32_t scale; /* of the unit */
    int64_t origin[3];
    bool inward;
} qp_part_frame;

/* A frame, and what a part's fit has to work with in it. */
typedef struct qp_frame_choice {
    qp_part_frame frame;
    unsigned depth;
    float tolerance; /* in units */
} qp_frame_choice;

/* The unit is a fixed share of the tolerance, so that each level has the same job in every part. A part that is small
 * beside the tolerance gets a finer one, and keeps its shape. QP_ERR_LIMIT when the tolerance is too fine. */
qp_status qp_frame_choose(qp_frame_choice *out, const qp_bounds *bounds, double area, double tolerance, qp_error *err);

static inline qp_point qp_frame_origin(const qp_part_frame *frame) {
    return (qp_point){{(double)frame->origin[0], (double)frame->origin[1], (double)frame->origin[2]}};
}

static inline qp_point qp_frame_place(const qp_part_frame *frame, qp_vec local) {
    const qp_point steps = qp_point_step(qp_frame_origin(frame), qp_point_of_vec(local), 1);
    return qp_point_step((qp_point){{0, 0, 0}}, steps, qp_scale_value(frame->scale));
}

/* False when memory ran out, or the bytes hold no frame. */
bool qp_frame_write(const qp_part_frame *frame, qp_bytes *out);
bool qp_frame_read(qp_part_frame *frame, qp_cursor *in);

#endif
