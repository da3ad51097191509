/* The quadric error of merging two vertices (Garland and Heckbert). It is part of the file format, to the last bit. */
#ifndef QP_SIMD_MERGE_H
#define QP_SIMD_MERGE_H

#include <stdint.h>

#include "simd/vec.h"

/* Of the error's trace. Along directions in which the error hardly changes, it keeps the vertex at the centre of its
 * area. */
#define QP_MERGE_RIDGE 0.004F
/* In squared units. Past this, more area must not water down the error of a small feature. */
#define QP_MERGE_MOST_AREA 1024

/* A vertex's squared error at offset d from where it stands is d.A.d + 2 b.d + c. Being relative, it keeps its
 * digits in single precision. Kernels load the first 16 floats as they lie. */
typedef struct qp_collapse_vertex {
    qp_vec at;
    qp_vec diagonal, across; /* of A: xx, yy, zz and xy, xz, yz */
    qp_vec b;
    float c, area;
    qp_vec normal;
    uint32_t corner; /* one of its corners; QP_NONE once it is gone */
} qp_collapse_vertex;

struct qp_floats8;
struct qp_points8;

/* For eight pairs of vertices: the mean squared error of merging them, and the best place for the result. */
typedef void qp_price_fn(const qp_collapse_vertex *vertices, const uint32_t starts[8], const uint32_t ends[8],
                         struct qp_floats8 *cost, struct qp_points8 *at);

/* Only for the tables of kernels. */
qp_price_fn qp_price_merges_scalar, qp_price_merges_avx2;

static inline qp_vec qp_symmetric_times(qp_vec diagonal, qp_vec across, qp_vec d) {
    return (qp_vec){{diagonal.v[0] * d.v[0] + across.v[0] * d.v[1] + across.v[1] * d.v[2],
                     across.v[0] * d.v[0] + diagonal.v[1] * d.v[1] + across.v[2] * d.v[2],
                     across.v[1] * d.v[0] + across.v[2] * d.v[1] + diagonal.v[2] * d.v[2]}};
}

/* Both errors together, relative to `at`. */
static inline qp_collapse_vertex qp_merge_errors(const qp_collapse_vertex *p, const qp_collapse_vertex *q, qp_vec at) {
    const qp_vec to_p = qp_sub(at, p->at), to_q = qp_sub(at, q->at);
    const qp_vec bp = qp_add(qp_symmetric_times(p->diagonal, p->across, to_p), p->b);
    const qp_vec bq = qp_add(qp_symmetric_times(q->diagonal, q->across, to_q), q->b);
    return (qp_collapse_vertex){.at = at,
                                .diagonal = qp_add(p->diagonal, q->diagonal),
                                .across = qp_add(p->across, q->across),
                                .b = qp_add(bp, bq),
                                .c = p->c + q->c + qp_dot(to_p, qp_add(p->b, bp)) + qp_dot(to_q, qp_add(q->b, bq)),
                                .area = p->area + q->area};
}

#endif
