/* Casts a packet of rays at a volume, or at triangles. Each narrows `spans` to the first surface that a ray meets, and
 * returns the lanes where it did. */
#ifndef QP_CORE_CAST_TRACE_H
#define QP_CORE_CAST_TRACE_H

#include "core/cast/volume.h"
#include "core/measure/bvh.h"
#include "simd/rays.h"

/* One thread's. */
typedef struct qp_tracer {
    const qp_kernels *kernels;
    qp_bumps near; /* with room for any one function's */
} qp_tracer;

/* Directions are of length 1. `outward` is set for the same lanes, and is of any length. */
unsigned qp_trace_volume(qp_tracer *tracer, const qp_volume *volume, const qp_rays8 *rays, qp_spans8 *spans,
                         qp_points8 *outward);
/* `outward` is towards the front. */
unsigned qp_trace_facets(const qp_bvh *bvh, const qp_rays8 *rays, qp_spans8 *spans, qp_points8 *outward);

#endif
