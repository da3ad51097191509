#include "core/quadric/frame.h"

#include <math.h>

#include "core/quadric/field.h"

#define UNITS_PER_TOLERANCE 2.66
/* A part is at least this many tolerances across. */
#define LEAST_SPAN 64
/* In squared tolerances. Memory grows with it. */
#define MOST_AREA 2.5e8

qp_status qp_frame_choose(qp_frame_choice *out, const qp_bounds *bounds, double area, double tolerance, qp_error *err) {
    double span = 0;
    for (size_t axis = 0; axis < 3; axis++) span = fmax(span, bounds->hi.v[axis] - bounds->lo.v[axis]);
    const double finest = qp_bounds_reach(bounds) / QP_FRAME_FURTHEST * 2 * UNITS_PER_TOLERANCE;
    const double least =
        fmax(fmax(finest, sqrt(area / MOST_AREA)), span * 2.1 * UNITS_PER_TOLERANCE / (1 << QP_FIELD_MAX_DEPTH));
    if (tolerance < least)
        return QP_FAIL(err, QP_ERR_LIMIT,
                       "the tolerance is too fine for method quadric: %.3g in the file's units, "
                       "where this part needs at least %.3g",
                       tolerance, least * 1.01);
    tolerance = fmin(tolerance, fmax(span / LEAST_SPAN, least));

    *out =
        (qp_frame_choice){.frame.scale = qp_scale_below(tolerance / UNITS_PER_TOLERANCE), .depth = QP_FIELD_MIN_DEPTH};
    if (abs(out->frame.scale) > QP_SCALE_REACH)
        return QP_FAIL(err, QP_ERR_LIMIT, "its size, %.3g, is outside the range of 1e-80 to 1e80", span);
    const double unit = qp_scale_value(out->frame.scale);
    out->tolerance = nextafterf((float)(tolerance / unit), 0);
    for (size_t axis = 0; axis < 3; axis++)
        out->frame.origin[axis] = llround((bounds->lo.v[axis] + bounds->hi.v[axis]) / (2 * unit));
    /* The part fills the middle half of the cube at most, which leaves the coarse perturbations room to fade. */
    while (ldexp(0.5, (int)out->depth) < span / unit + 2) out->depth++;
    return QP_OK;
}

bool qp_frame_write(const qp_part_frame *frame, qp_bytes *out) {
    bool done = qp_put_signed(out, 2 * (int64_t)frame->scale + frame->inward);
    for (size_t axis = 0; axis < 3; axis++) done = done && qp_put_signed(out, frame->origin[axis]);
    return done;
}

bool qp_frame_read(qp_part_frame *frame, qp_cursor *in) {
    const int64_t packed = qp_get_signed(in), scale = (packed - (packed & 1)) / 2;
    if (llabs(scale) > QP_SCALE_REACH) return false;
    *frame = (qp_part_frame){.scale = (int32_t)scale, .inward = packed & 1};
    for (size_t axis = 0; axis < 3; axis++) {
        frame->origin[axis] = qp_get_signed(in);
        if (fabs((double)frame->origin[axis]) > QP_FRAME_FURTHEST) return false;
    }
    return !in->failed;
}
