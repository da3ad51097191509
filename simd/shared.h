/* The scalar steps that the kernels of every instruction set have in common. */
#ifndef QP_SIMD_SHARED_H
#define QP_SIMD_SHARED_H

#include "simd/rays.h"

/* Each instruction set gives its kernels these names. */
#define QP_KERNEL_ENTRIES                                                                                              \
    .box_gaps = box_gaps, .facets_near = facets_near, .facet_distances = facet_distances,                              \
    .nearest_facets = nearest_facets, .least_largest = least_largest, .nearest_feet = nearest_feet,                    \
    .touched_octants = touched_octants, .select_bumps = select_bumps, .bound_bumps = bound_bumps,                      \
    .set_quadric = set_quadric, .add_bumps = add_bumps, .exact_sums = exact_sums, .column_tension = column_tension,    \
    .column_change = column_change, .column_raise = column_raise

/* Only for the dispatcher, once it has asked the CPU. */
extern const qp_kernels qp_avx2_table;

/* Rounding makes the order of a sum matter, so every kernel ends with this one. */
static inline float qp_sum_lanes(const float lane[QP_LANES]) {
    return ((lane[0] + lane[4]) + (lane[2] + lane[6])) + ((lane[1] + lane[5]) + (lane[3] + lane[7]));
}

static inline qp_vec qp_bump_centre(const qp_bumps *bumps, size_t i) {
    return (qp_vec){{bumps->column[0][i], bumps->column[1][i], bumps->column[2][i]}};
}

/* A perturbation as exact_sums reads it: doubled coordinates, and log2 of its cell's width. */
typedef struct qp_exact_bump {
    int32_t centre[3], shift, height;
} qp_exact_bump;

static inline qp_exact_bump qp_exact_bump_at(const qp_bumps *bumps, size_t i) {
    const uint64_t width2 = (uint64_t)(int64_t)(bumps->column[QP_BUMP_RADIUS2][i] / QP_SUPPORT2);
    const qp_vec doubled = qp_scale(qp_bump_centre(bumps, i), 2.0F);
    return (qp_exact_bump){{(int32_t)doubled.v[0], (int32_t)doubled.v[1], (int32_t)doubled.v[2]},
                           __builtin_ctzll(width2) / 2,
                           (int32_t)bumps->column[QP_BUMP_WEIGHT][i]};
}

#endif
