/* A parallel view of a box, in a square picture. */
#ifndef QP_CORE_RENDER_CAMERA_H
#define QP_CORE_RENDER_CAMERA_H

#include "core/cast/set.h"

typedef struct qp_camera {
    qp_point centre;
    qp_point right, up, back; /* of length 1; `back` points at the viewer */
    double half_width;
    double half_depth; /* rays start this far before the centre */
} qp_camera;

/* In degrees. At an azimuth of 0 it looks along -z if `up` is y, and along +y if it is z. Azimuth turns to the right.
 */
qp_camera qp_camera_for(const qp_bounds *bounds, qp_point up, double azimuth, double elevation);

/* x runs to the right and y down, both from 0 to 1. */
static inline qp_beam qp_camera_beam(const qp_camera *c, double x, double y) {
    qp_point from = qp_point_step(c->centre, c->back, c->half_depth);
    from =
        qp_point_step(qp_point_step(from, c->right, (2 * x - 1) * c->half_width), c->up, (1 - 2 * y) * c->half_width);
    return (qp_beam){from, qp_point_scale(c->back, -1)};
}

#endif
