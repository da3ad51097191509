/* Fixed-point arithmetic, which every compiler and CPU does alike. */
#ifndef QP_CORE_SOUP_FIXED_H
#define QP_CORE_SOUP_FIXED_H

#include <math.h>

#include "core/base/clamp.h"
#include "core/soup/soup.h"

enum {
    QP_FINE = 256,          /* one lattice step, in predictions */
    QP_SIGNAL = 512,        /* 1 in a network's inputs and outputs, in logarithms and in radians */
    QP_HEADING_ONE = 16384, /* the length of a heading */
    QP_SHARE = 65536        /* 1 in ratios and weights */
};

typedef struct qp_offset {
    int64_t v[3];
} qp_offset;

/* A unit vector, or zero. */
typedef struct qp_heading {
    int16_t v[3];
} qp_heading;

/* A running mean over about `memory` values. */
static inline void qp_follow(int32_t *mean, int32_t value, int32_t memory) {
    *mean += (value - *mean) / memory;
}

/* The exact floor, for values under 2^62: the floating-point root is only a first guess. */
static inline int64_t qp_whole_root(int64_t value) {
    int64_t root = (int64_t)sqrt((double)value);
    while (root * root > value) root--;
    while ((root + 1) * (root + 1) <= value) root++;
    return root;
}

/* In QP_SIGNAL, within 0.01. Of 0 it is 0. */
static inline int32_t qp_fixed_log2(int64_t value) {
    const int zeros = __builtin_clzll((uint64_t)value | 1);
    const int32_t part = (int32_t)((uint64_t)value << zeros >> 54) & (QP_SIGNAL - 1);
    return (63 - zeros) * QP_SIGNAL + part + (part * (QP_SIGNAL - part) * 177 >> 18);
}

/* Its inverse, for powers from 0 to 40. */
static inline int64_t qp_fixed_exp2(int32_t power) {
    const int64_t part = power & (QP_SIGNAL - 1);
    return (QP_SHARE + 128 * part - (part * (QP_SIGNAL - part) * 44 >> 9)) << (power / QP_SIGNAL) >> 16;
}

static inline qp_offset qp_offset_between(qp_lattice_point from, qp_lattice_point to) {
    return (qp_offset){{(int64_t)to.v[0] - from.v[0], (int64_t)to.v[1] - from.v[1], (int64_t)to.v[2] - from.v[2]}};
}
static inline qp_offset qp_offset_of(qp_heading h) {
    return (qp_offset){{h.v[0], h.v[1], h.v[2]}};
}
static inline qp_offset qp_offset_cross(qp_offset a, qp_offset b) {
    return (qp_offset){
        {a.v[1] * b.v[2] - a.v[2] * b.v[1], a.v[2] * b.v[0] - a.v[0] * b.v[2], a.v[0] * b.v[1] - a.v[1] * b.v[0]}};
}
static inline int64_t qp_offset_dot(qp_offset a, qp_offset b) {
    return a.v[0] * b.v[0] + a.v[1] * b.v[1] + a.v[2] * b.v[2];
}
/* In the offset's unit, times QP_HEADING_ONE. */
static inline int64_t qp_along(qp_offset a, qp_heading h) {
    return qp_offset_dot(a, qp_offset_of(h));
}
static inline int32_t qp_cosine(qp_heading a, qp_heading b) {
    return (a.v[0] * b.v[0] + a.v[1] * b.v[1] + a.v[2] * b.v[2]) / QP_HEADING_ONE;
}
static inline bool qp_heading_is_zero(qp_heading h) {
    return !(h.v[0] | h.v[1] | h.v[2]);
}

/* Of any offset. `log_length` gets the logarithm of its length, which is 0 for no length too. */
static inline qp_heading qp_heading_of(qp_offset a, int32_t *log_length) {
    const int bits = (int)qp_bit_length((uint64_t)(llabs(a.v[0]) | llabs(a.v[1]) | llabs(a.v[2])));
    *log_length = 0;
    if (bits == 0) return (qp_heading){{0}};
    for (size_t k = 0; k < 3; k++) a.v[k] = bits > 20 ? a.v[k] >> (bits - 20) : a.v[k] * (1 << (20 - bits));
    const int64_t length = qp_whole_root(qp_offset_dot(a, a)), inverse = (INT64_C(1) << 44) / length;
    *log_length = qp_fixed_log2(length) + (bits - 20) * QP_SIGNAL;
    qp_heading h;
    for (size_t k = 0; k < 3; k++) h.v[k] = (int16_t)((a.v[k] * inverse + (1 << 29)) >> 30);
    return h;
}

static inline qp_heading qp_square_to(qp_offset a, qp_offset b) {
    int32_t log_length;
    return qp_heading_of(qp_offset_cross(a, b), &log_length);
}

#endif
