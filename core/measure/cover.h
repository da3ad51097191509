/* One step of the proof: that every point of a triangle is within a limit of a surface. */
#ifndef QP_CORE_MEASURE_COVER_H
#define QP_CORE_MEASURE_COVER_H

#include "core/measure/proof.h"

typedef struct qp_cover {
    const qp_bvh *target;
    float limit;
    uint32_t hint;   /* the last nearest facet */
    unsigned misses; /* of the quick step, less some for each success */
    qp_breaches breaches;
    bool out_of_memory;
} qp_cover;

/* For each of the `lanes`, sets bounds[lane] to an upper bound of the facet's distance, at most the limit; or to a
 * negative value, after adding at least one breach. */
void qp_cover_facets(qp_cover *cover, const qp_facets8 *facets, unsigned lanes, float bounds[QP_LANES]);

#endif
