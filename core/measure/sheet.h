/* The first step of the proof, for a packet of triangles that lie together. simd/sheet.h has the argument. */
#ifndef QP_CORE_MEASURE_SHEET_H
#define QP_CORE_MEASURE_SHEET_H

#include "core/measure/cover.h"

/* Returns those of the `lanes` that it proves, and sets their bounds. Of the others it says nothing. It is not
 * `tried` where too many targets are near. */
unsigned qp_sheet_bounds(const qp_cover *cover, const qp_facets8 *facets, unsigned lanes, float bounds[QP_LANES],
                         bool *tried);

#endif
