/* A quick step of the proof, for one triangle of any length: that the target, seen along a triangle's normal, covers
 * all of it and stays near its plane. */
#ifndef QP_CORE_MEASURE_PRISM_H
#define QP_CORE_MEASURE_PRISM_H

#include "core/measure/cover.h"

/* The squared bound, at most the limit's; or a negative value, which says nothing. The target must be linked. */
float qp_prism_bound2(qp_cover *cover, const qp_facet *facet);

#endif
