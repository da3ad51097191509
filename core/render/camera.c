#include "core/render/camera.h"

#define MARGIN 1.04

qp_camera qp_camera_for(const qp_bounds *bounds, qp_point up, double azimuth, double elevation) {
    const qp_point right = up.v[0] != 0 ? (qp_point){{0, 1, 0}} : (qp_point){{1, 0, 0}},
                   front = qp_point_cross(right, up);
    const double turn = azimuth * M_PI / 180, tilt = elevation * M_PI / 180;
    const qp_point level = qp_point_step(qp_point_scale(front, cos(turn)), right, sin(turn));
    qp_camera c = {.centre = qp_point_middle(bounds->lo, bounds->hi),
                   .right = qp_point_cross(up, level),
                   .back = qp_point_step(qp_point_scale(level, cos(tilt)), up, sin(tilt)),
                   .half_depth = MARGIN * qp_bounds_diagonal(bounds) / 2};
    c.up = qp_point_cross(c.back, c.right);
    double across = 0, upward = 0;
    for (size_t axis = 0; axis < 3; axis++) {
        across += fabs(c.right.v[axis]) * (bounds->hi.v[axis] - bounds->lo.v[axis]);
        upward += fabs(c.up.v[axis]) * (bounds->hi.v[axis] - bounds->lo.v[axis]);
    }
    c.half_width = MARGIN * fmax(fmax(across, upward) / 2, 1e-3 * c.half_depth);
    return c;
}
