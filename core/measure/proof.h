/* The proof that two surfaces are within a distance of each other, both ways, at every point. */
#ifndef QP_CORE_MEASURE_PROOF_H
#define QP_CORE_MEASURE_PROOF_H

#include "core/measure/bvh.h"

/* A point that is too far from the other surface, or too near the limit to be proved. */
typedef struct qp_breach {
    qp_vec at;
    qp_vec foot; /* its nearest point on the other surface */
    bool on_original;
} qp_breach;

typedef QP_ARRAY(qp_breach) qp_breaches;

/* Checks one candidate after another against the same original. Only triangles near a change are proved anew. */
typedef struct qp_prover {
    const qp_bvh *original;
    float limit;
    qp_bvh candidate;                          /* the last one checked */
    float *original_bounds, *candidate_bounds; /* for each facet; negative while unproved */
    qp_breaches breaches;                      /* of the last check: the bound holds when there are none */
    float bound;                               /* and this is it; at most `limit` */
} qp_prover;

/* The bound allows for all rounding, that of the original's coordinates to single precision included.
 * `original` must outlive the prover. */
static inline qp_prover qp_prover_make(const qp_bvh *original, float limit) {
    return (qp_prover){.original = original, .limit = limit};
}

/* `candidate` must have triangles. False when memory ran out; the prover can then only be released. */
bool qp_prover_check(qp_prover *prover, const qp_surface *candidate, const qp_work *work);
void qp_prover_release(qp_prover *prover);

#endif
