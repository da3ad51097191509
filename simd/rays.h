/* Kernels on packets of eight rays. As in kernels.h, the scalar ones are the definition. */
#ifndef QP_SIMD_RAYS_H
#define QP_SIMD_RAYS_H

#include "simd/kernels.h"

/* Points are from + t * along. */
typedef struct qp_rays8 {
    qp_points8 from, along;
    qp_points8 inverse; /* of `along`; finite */
} qp_rays8;

/* A range of t for each ray. */
typedef struct qp_spans8 {
    float near[QP_LANES], far[QP_LANES];
} qp_spans8;

typedef struct qp_ray_kernels {
    /* Narrows `within` to a box. Returns the lanes where something is left. */
    unsigned (*clip)(const qp_rays8 *rays, const qp_box *box, const qp_spans8 *within, qp_spans8 *out);
    /* Sets `far` to where each ray meets the facet, if that is within its span. Returns those lanes. The facet is a
     * little larger than it is, so that no ray slips between two. */
    unsigned (*meet_facet)(const qp_rays8 *rays, const qp_facet *facet, qp_spans8 *spans);
    /* The lesser and the greater zero of a quadric along each ray. Those that it lacks are not finite. */
    void (*meet_quadric)(const qp_rays8 *rays, const float coefficients[10], qp_spans8 *roots);
} qp_ray_kernels;

/* In barycentric coordinates. */
#define QP_FACET_FRINGE 2e-5F

/* Only for the tables of kernels. */
extern const qp_ray_kernels qp_scalar_ray_table, qp_avx2_ray_table;

static inline void qp_set_ray(qp_rays8 *rays, size_t lane, qp_vec from, qp_vec along) {
    qp_set_lane(&rays->from, lane, from);
    qp_set_lane(&rays->along, lane, along);
    for (size_t axis = 0; axis < 3; axis++)
        rays->inverse.v[axis][lane] = 1.0F / (fabsf(along.v[axis]) < 1e-20F ? 1e-20F : along.v[axis]);
}

static inline qp_vec qp_ray_point(const qp_rays8 *rays, size_t lane, float t) {
    return qp_step(qp_lane(&rays->from, lane), qp_lane(&rays->along, lane), t);
}

#endif
