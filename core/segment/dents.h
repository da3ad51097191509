/* Finds few perturbations that bring a quadric onto points. */
#ifndef QP_CORE_SEGMENT_DENTS_H
#define QP_CORE_SEGMENT_DENTS_H

#include "core/csg/implicit.h"

/* Appends at most `most`, in the order of the stream, and sets `*fits` if every point is then about within `reach`. The
 * gradient of `base` must be near 1 at the points. False when memory ran out. */
bool qp_fit_dents(const qp_quadric *base, const qp_point *points, size_t count, double reach, size_t most,
                  qp_dents *out, bool *fits);

#endif
