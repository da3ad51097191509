/* The blending functions of Cao En surfaces. Both kernels call SLEEF's cinz family, whose scalar and vector members
 * agree bit for bit. */
#ifndef QP_SIMD_BLEND_H
#define QP_SIMD_BLEND_H

#include <stddef.h>

/* Of s = x . w, for unit vectors. The numbers are part of the file format. */
typedef enum qp_blend {
    QP_BLEND_EXPONENTIAL = 0, /* exp(q (s - 1)) */
    QP_BLEND_POWER = 1,       /* max(0, s)^q */
} qp_blend;

/* Where q (s - 1) is at most this, both blends count as 0: they are under 4e-11 there. */
#define QP_BLEND_CUTOFF (-24.0F)

/* Unit vectors in four dimensions, column by column, each with its q. */
typedef struct qp_poles {
    float *w[4], *sharpness;
    size_t count;
} qp_poles;

/* out[i] is the blend between x and pole i, whose q is multiplied by `gain`. Any count, any alignment. */
typedef void qp_blend_fn(qp_blend blend, const qp_poles *poles, const float x[4], float gain, float *out);

qp_blend_fn qp_blend_scalar, qp_blend_avx2;

#endif
