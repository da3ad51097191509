/* Rules are only made to hold near the solid. Far from it they may enclose more, such as a cone's other nappe. */
#ifndef QP_CORE_CSG_BOUNDED_H
#define QP_CORE_CSG_BOUNDED_H

#include "core/csg/model.h"

/* Sets `*bounded` if it can show that they enclose nothing outside the solid's cube. False when memory ran out. */
bool qp_csg_is_bounded(const qp_csg *csg, bool *bounded);

#endif
