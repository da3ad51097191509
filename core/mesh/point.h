/* Arithmetic on double-precision points. */
#ifndef QP_CORE_MESH_POINT_H
#define QP_CORE_MESH_POINT_H

#include "core/mesh/mesh.h"
#include "simd/vec.h"

static inline qp_point qp_point_sub(qp_point a, qp_point b) {
    return (qp_point){{a.v[0] - b.v[0], a.v[1] - b.v[1], a.v[2] - b.v[2]}};
}

static inline qp_point qp_point_step(qp_point from, qp_point along, double t) {
    return (qp_point){{from.v[0] + along.v[0] * t, from.v[1] + along.v[1] * t, from.v[2] + along.v[2] * t}};
}

static inline qp_point qp_point_of(const double v[3]) {
    return (qp_point){{v[0], v[1], v[2]}};
}

static inline qp_point qp_point_scale(qp_point a, double factor) {
    return (qp_point){{a.v[0] * factor, a.v[1] * factor, a.v[2] * factor}};
}

static inline qp_point qp_point_middle(qp_point a, qp_point b) {
    return qp_point_scale(qp_point_step(a, b, 1), 0.5);
}

static inline double qp_point_dot(qp_point a, qp_point b) {
    return a.v[0] * b.v[0] + a.v[1] * b.v[1] + a.v[2] * b.v[2];
}
static inline double qp_point_length(qp_point a) {
    return sqrt(qp_point_dot(a, a));
}

static inline qp_point qp_point_cross(qp_point a, qp_point b) {
    return (qp_point){
        {a.v[1] * b.v[2] - a.v[2] * b.v[1], a.v[2] * b.v[0] - a.v[0] * b.v[2], a.v[0] * b.v[1] - a.v[1] * b.v[0]}};
}

/* The zero vector stays zero. */
static inline qp_point qp_point_unit(qp_point a) {
    const double length = qp_point_length(a);
    return length > 0 ? (qp_point){{a.v[0] / length, a.v[1] / length, a.v[2] / length}} : (qp_point){{0, 0, 0}};
}

static inline qp_vec qp_point_to_vec(qp_point a) {
    return (qp_vec){{(float)a.v[0], (float)a.v[1], (float)a.v[2]}};
}
static inline qp_point qp_point_of_vec(qp_vec a) {
    return (qp_point){{a.v[0], a.v[1], a.v[2]}};
}

/* Towards the front, and twice as long as the area. */
static inline qp_point qp_triangle_normal(const qp_point *points, qp_triangle t) {
    return qp_point_cross(qp_point_sub(points[t.v[1]], points[t.v[0]]), qp_point_sub(points[t.v[2]], points[t.v[0]]));
}

static inline bool qp_same_point(const qp_point *a, const qp_point *b) {
    return a->v[0] == b->v[0] && a->v[1] == b->v[1] && a->v[2] == b->v[2];
}

#endif
