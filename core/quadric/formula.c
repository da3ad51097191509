#include "core/quadric/formula.h"

static qp_quadric out_of_frame(const qp_quadric *local, const qp_part_frame *frame) {
    const double unit = qp_scale_value(frame->scale);
    const qp_point origin = qp_frame_origin(frame);
    const double to_local[3][4] = {
        {1 / unit, 0, 0, -origin.v[0]}, {0, 1 / unit, 0, -origin.v[1]}, {0, 0, 1 / unit, -origin.v[2]}};
    return qp_quadric_through(local, to_local);
}

/* Values are scaled by the unit too, so near the surface they stay roughly distances. */
qp_formula *qp_add_formula(qp_description *to, const qp_part_frame *frame, const qp_quadric *base, const char *kind) {
    to->inward = frame->inward;
    to->resolution = qp_scale_value(frame->scale);
    qp_quadric scaled = *base;
    for (size_t i = 0; i < QP_QUADRIC_TERMS; i++) scaled.c[i] *= to->resolution;
    if (!QP_PUSH(&to->functions, (qp_formula){kind, .base = out_of_frame(&scaled, frame)})) return NULL;
    return &to->functions.items[to->functions.count - 1];
}

bool qp_add_formula_term(qp_formula *to, const qp_part_frame *frame, qp_point centre, double width, double factor) {
    const double k = 1 / (QP_SUPPORT2 * width * width), *c = centre.v;
    const qp_quadric ball = {
        {-k, -k, -k, 0, 0, 0, 2 * k * c[0], 2 * k * c[1], 2 * k * c[2], 1 - k * qp_point_dot(centre, centre)}};
    return QP_PUSH(&to->terms, (qp_formula_term){factor * qp_scale_value(frame->scale), out_of_frame(&ball, frame)});
}
