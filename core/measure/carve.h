/* The proof for a large triangle against long ones. Halving would have to follow each of their edges down to the size
 * of the limit; this cuts out all that one of them vouches for at once. */
#ifndef QP_CORE_MEASURE_CARVE_H
#define QP_CORE_MEASURE_CARVE_H

#include "core/measure/cover.h"

/* Covers a triangle by halving. Returns its squared bound, which is infinite after a breach. */
typedef float qp_halving(qp_cover *cover, const qp_facet *facet);

/* Returns the same. Pieces that are small, or far from the target, go to `halving`. */
float qp_carve(qp_cover *cover, const qp_facet *facet, qp_halving *halving);

#endif
