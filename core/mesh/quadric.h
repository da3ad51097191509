/* Polynomials of the second degree in space. */
#ifndef QP_CORE_MESH_QUADRIC_H
#define QP_CORE_MESH_QUADRIC_H

#include "core/mesh/point.h"

#define QP_QUADRIC_TERMS 10U

/* Coefficients of x^2, y^2, z^2, xy, xz, yz, x, y, z and 1. */
typedef struct qp_quadric {
    double c[QP_QUADRIC_TERMS];
} qp_quadric;

/* For each coefficient, the two of (x, y, z, 1) that it multiplies. */
static const uint8_t QP_QUADRIC_FACTORS[QP_QUADRIC_TERMS][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2},
                                                                {1, 2}, {0, 3}, {1, 3}, {2, 3}, {3, 3}};

/* The terms of the second degree alone: along a segment `d`, the middle lies a quarter of this below the chord. */
static inline double qp_quadric_bend(const qp_quadric *q, qp_point d) {
    const double *c = q->c, x = d.v[0], y = d.v[1], z = d.v[2];
    return x * (c[0] * x + c[3] * y + c[4] * z) + y * (c[1] * y + c[5] * z) + c[2] * z * z;
}

static inline double qp_quadric_value(const qp_quadric *q, qp_point p) {
    return qp_quadric_bend(q, p) + q->c[6] * p.v[0] + q->c[7] * p.v[1] + q->c[8] * p.v[2] + q->c[9];
}

static inline qp_point qp_quadric_gradient(const qp_quadric *q, qp_point p) {
    const double *c = q->c, x = p.v[0], y = p.v[1], z = p.v[2];
    return (qp_point){{2 * c[0] * x + c[3] * y + c[4] * z + c[6], 2 * c[1] * y + c[3] * x + c[5] * z + c[7],
                       2 * c[2] * z + c[4] * x + c[5] * y + c[8]}};
}

/* The signed distance to the zeros along the gradient, given the value and the gradient at a point. Exact for planes,
 * spheres and cylinders. */
static inline double qp_quadric_step(const qp_quadric *q, double value, qp_point gradient) {
    const double slope2 = qp_point_dot(gradient, gradient) + 1e-30;
    const double rest = slope2 - 4 * value * qp_quadric_bend(q, gradient) / slope2;
    return 2 * value / (sqrt(slope2) + (rest > 0 ? sqrt(rest) : 0));
}

static inline double qp_quadric_distance(const qp_quadric *q, qp_point p) {
    return qp_quadric_step(q, qp_quadric_value(q, p), qp_quadric_gradient(q, p));
}

/* The same quadric for coordinates p, where its own are matrix * (p, 1). */
qp_quadric qp_quadric_through(const qp_quadric *quadric, const double matrix[3][4]);
/* The same for coordinates p - origin. */
qp_quadric qp_quadric_about(const qp_quadric *quadric, qp_point origin);

#endif
