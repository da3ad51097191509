/* Single-precision vectors and boxes. The order of operations here is part of every kernel's definition. */
#ifndef QP_SIMD_VEC_H
#define QP_SIMD_VEC_H

#include <math.h>
#include <stddef.h>

typedef struct qp_vec {
    float v[3];
} qp_vec;

typedef struct qp_box {
    qp_vec lo, hi;
} qp_box;

/* One triangle, by its corners. */
typedef struct qp_facet {
    qp_vec corner[3];
} qp_facet;

/* As the vector instructions have them: with a NaN, the result is `b`. */
static inline float qp_min(float a, float b) {
    return a < b ? a : b;
}
static inline float qp_max(float a, float b) {
    return a > b ? a : b;
}
static inline float qp_clamp(float x, float lo, float hi) {
    return qp_min(qp_max(x, lo), hi);
}

static inline qp_vec qp_add(qp_vec a, qp_vec b) {
    return (qp_vec){{a.v[0] + b.v[0], a.v[1] + b.v[1], a.v[2] + b.v[2]}};
}

static inline qp_vec qp_sub(qp_vec a, qp_vec b) {
    return (qp_vec){{a.v[0] - b.v[0], a.v[1] - b.v[1], a.v[2] - b.v[2]}};
}

static inline qp_vec qp_scale(qp_vec a, float s) {
    return (qp_vec){{a.v[0] * s, a.v[1] * s, a.v[2] * s}};
}
static inline qp_vec qp_step(qp_vec from, qp_vec direction, float t) {
    return qp_add(from, qp_scale(direction, t));
}
static inline qp_vec qp_midpoint(qp_vec a, qp_vec b) {
    return qp_scale(qp_add(a, b), 0.5F);
}
static inline float qp_dot(qp_vec a, qp_vec b) {
    return a.v[0] * b.v[0] + a.v[1] * b.v[1] + a.v[2] * b.v[2];
}
static inline float qp_length(qp_vec a) {
    return sqrtf(qp_dot(a, a));
}
static inline float qp_distance2(qp_vec a, qp_vec b) {
    return qp_dot(qp_sub(a, b), qp_sub(a, b));
}

static inline qp_vec qp_cross(qp_vec a, qp_vec b) {
    return (qp_vec){
        {a.v[1] * b.v[2] - a.v[2] * b.v[1], a.v[2] * b.v[0] - a.v[0] * b.v[2], a.v[0] * b.v[1] - a.v[1] * b.v[0]}};
}

/* The zero vector stays zero. */
static inline qp_vec qp_unit(qp_vec a) {
    return qp_scale(a, 1.0F / qp_max(qp_length(a), 1e-18F));
}

static inline qp_box qp_box_at(qp_vec p) {
    return (qp_box){p, p};
}

/* Its largest coordinate, in size. */
static inline float qp_box_reach(qp_box box) {
    float reach = 0;
    for (size_t axis = 0; axis < 3; axis++) reach = qp_max(reach, qp_max(-box.lo.v[axis], box.hi.v[axis]));
    return reach;
}

static inline qp_box qp_box_join(qp_box a, qp_box b) {
    return (qp_box){{{qp_min(a.lo.v[0], b.lo.v[0]), qp_min(a.lo.v[1], b.lo.v[1]), qp_min(a.lo.v[2], b.lo.v[2])}},
                    {{qp_max(a.hi.v[0], b.hi.v[0]), qp_max(a.hi.v[1], b.hi.v[1]), qp_max(a.hi.v[2], b.hi.v[2])}}};
}

static inline qp_box qp_box_around(qp_vec centre, float half) {
    const qp_vec corner = {{half, half, half}};
    return (qp_box){qp_sub(centre, corner), qp_add(centre, corner)};
}

static inline qp_box qp_facet_box(const qp_facet *f) {
    return qp_box_join(qp_box_join(qp_box_at(f->corner[0]), qp_box_at(f->corner[1])), qp_box_at(f->corner[2]));
}

/* Towards the front, and twice as long as the area. */
static inline qp_vec qp_facet_normal(const qp_facet *f) {
    return qp_cross(qp_sub(f->corner[1], f->corner[0]), qp_sub(f->corner[2], f->corner[0]));
}

/* The corner at which the longest edge starts. */
static inline size_t qp_longest_edge(const qp_facet *f, float *length2) {
    const float ab = qp_distance2(f->corner[0], f->corner[1]), bc = qp_distance2(f->corner[1], f->corner[2]);
    *length2 = qp_max(qp_max(ab, bc), qp_distance2(f->corner[2], f->corner[0]));
    return ab == *length2 ? 0 : bc == *length2 ? 1 : 2;
}

static inline qp_vec qp_facet_point(const qp_facet *f, qp_vec weights) {
    return qp_step(qp_step(f->corner[0], qp_sub(f->corner[1], f->corner[0]), weights.v[1]),
                   qp_sub(f->corner[2], f->corner[0]), weights.v[2]);
}

static inline qp_vec qp_facet_centre(const qp_facet *f) {
    return qp_scale(qp_add(qp_add(f->corner[0], f->corner[1]), f->corner[2]), 1.0F / 3.0F);
}

#endif
