/* How finely each knot span is divided. Spans that face each other across a seam are divided alike. */
#ifndef QP_CORE_SPLINE_STEPS_H
#define QP_CORE_SPLINE_STEPS_H

#include "core/spline/tiling.h"

/* Sets the tiling's steps and grids. */
qp_status qp_choose_steps(const qp_quilt *quilt, const qp_seams *seams, double sag, size_t most_triangles,
                          qp_tiling *tiling, qp_error *err);

#endif
