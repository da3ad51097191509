#ifndef QP_CORE_QUADRIC_BASE_H
#define QP_CORE_QUADRIC_BASE_H

#include "core/measure/bvh.h"
#include "core/quadric/field.h"

/* Sets field->base to the ellipsoid that best fits a surface in the middle half of the cube. It lies inside the cube,
 * so the function is negative all around that. */
void qp_fit_base(qp_field *field, const qp_bvh *surface);

/* Whether the base alone seems within `reach` of the corners and centres of all the triangles. */
bool qp_base_suffices(const qp_field *field, const qp_bvh *surface, float reach);

#endif
