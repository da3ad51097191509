/* Least squares for quadrics. The error is Taubin's: the mean square of the value over that of the gradient. It takes
 * only the sums of products of a quadric's ten terms, so a solve costs the same for any number of points. */
#ifndef QP_CORE_SEGMENT_MOMENTS_H
#define QP_CORE_SEGMENT_MOMENTS_H

#include "core/base/linear.h"
#include "core/csg/primitive.h"

/* Zeroed but for the origin, which should be near the points. */
typedef struct qp_moments {
    qp_point origin;
    double sum[QP_QUADRIC_TERMS][QP_QUADRIC_TERMS]; /* on and below the diagonal */
} qp_moments;

void qp_moments_add(qp_moments *moments, qp_point p, double weight);

/* From here on, quadrics are for the coordinates p - origin. */

/* The best of all, with a mean gradient of 1, and its mean squared distance. */
double qp_moments_solve(const qp_moments *moments, qp_quadric *out);
/* Of the points about their mean. */
qp_eigen qp_moments_spread(const qp_moments *moments, qp_point *mean);
/* The root of the gradient's mean square. */
double qp_moments_slope(const qp_moments *moments, const qp_quadric *quadric);

/* Improves the parameters whose bit in `fixed` is clear (Levenberg and Marquardt), and returns the mean squared
 * distance. `origin` is the moments' in the primitive's coordinates. */
double qp_refine(qp_primitive *primitive, const qp_moments *moments, qp_point origin, unsigned fixed);

/* The same surface, moved. */
qp_primitive qp_primitive_moved(const qp_primitive *primitive, qp_point shift);

#endif
