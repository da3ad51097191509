/* A sum of squared distances to planes: x.A.x - 2 b.x + c. */
#ifndef QP_CORE_PATCH_PLANES_H
#define QP_CORE_PATCH_PLANES_H

#include "core/mesh/point.h"

typedef struct qp_planes {
    double xx, yy, zz, xy, xz, yz;
    qp_point b;
    double c;
} qp_planes;

/* Adds weight * (normal . x - offset)^2. */
static inline void qp_planes_add(qp_planes *q, qp_point normal, double offset, double weight) {
    const double *n = normal.v;
    q->xx += weight * n[0] * n[0];
    q->yy += weight * n[1] * n[1];
    q->zz += weight * n[2] * n[2];
    q->xy += weight * n[0] * n[1];
    q->xz += weight * n[0] * n[2];
    q->yz += weight * n[1] * n[2];
    q->b = qp_point_step(q->b, normal, weight * offset);
    q->c += weight * offset * offset;
}

static inline qp_planes qp_planes_sum(const qp_planes *p, const qp_planes *q) {
    return (qp_planes){p->xx + q->xx,
                       p->yy + q->yy,
                       p->zz + q->zz,
                       p->xy + q->xy,
                       p->xz + q->xz,
                       p->yz + q->yz,
                       qp_point_step(p->b, q->b, 1),
                       p->c + q->c};
}

static inline qp_point qp_planes_apply(const qp_planes *q, qp_point x) {
    return (qp_point){{q->xx * x.v[0] + q->xy * x.v[1] + q->xz * x.v[2],
                       q->xy * x.v[0] + q->yy * x.v[1] + q->yz * x.v[2],
                       q->xz * x.v[0] + q->yz * x.v[1] + q->zz * x.v[2]}};
}

static inline double qp_planes_at(const qp_planes *q, qp_point x) {
    return qp_point_dot(x, qp_point_step(qp_planes_apply(q, x), q->b, -2)) + q->c;
}

static inline double qp_planes_weight(const qp_planes *q) {
    return q->xx + q->yy + q->zz + 1e-30;
}

/* The best place; `ridge`, a share of the weight, keeps it near `near` where the sum hardly changes. */
static inline qp_point qp_planes_lowest(const qp_planes *q, qp_point near, double ridge) {
    const double unit = 1 / qp_planes_weight(q);
    const double xx = q->xx * unit + ridge, yy = q->yy * unit + ridge, zz = q->zz * unit + ridge;
    const double xy = q->xy * unit, xz = q->xz * unit, yz = q->yz * unit;
    const qp_planes adjugate = {.xx = yy * zz - yz * yz,
                                .yy = xx * zz - xz * xz,
                                .zz = xx * yy - xy * xy,
                                .xy = xz * yz - xy * zz,
                                .xz = xy * yz - xz * yy,
                                .yz = xy * xz - xx * yz};
    const double determinant = xx * adjugate.xx + xy * adjugate.xy + xz * adjugate.xz;
    return qp_point_step(near, qp_planes_apply(&adjugate, qp_point_sub(q->b, qp_planes_apply(q, near))),
                         unit / determinant);
}

/* The best of the eight lattice points around `x`. On a smooth surface one of them is nearly on it. */
static inline qp_point qp_planes_snap(const qp_planes *q, qp_point x) {
    const qp_point low = {{floor(x.v[0]), floor(x.v[1]), floor(x.v[2])}};
    const double ridge = 0.004 * qp_planes_weight(q);
    qp_point best = low;
    double least = INFINITY;
    for (unsigned o = 0; o < 8; o++) {
        const qp_point p = {{low.v[0] + (o & 1), low.v[1] + (o >> 1 & 1), low.v[2] + (o >> 2)}}, d = qp_point_sub(p, x);
        const double cost = qp_point_dot(d, qp_planes_apply(q, d)) + ridge * qp_point_dot(d, d);
        if (cost < least) best = p;
        least = cost < least ? cost : least;
    }
    return best;
}

#endif
