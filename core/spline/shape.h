/* Shapes that are made of patches. */
#ifndef QP_CORE_SPLINE_SHAPE_H
#define QP_CORE_SPLINE_SHAPE_H

#include "core/scene/scene.h"
#include "core/spline/seams.h"

/* Of the diagonal of a quilt's control points: what meets within this distance is taken to meet. */
#define QP_WIDEST_GAP 2e-5

/* Gives an empty shape the quilt's triangles and labels, and then the quilt itself, which it leaves empty. Release both
 * either way. */
qp_status qp_shape_tile(qp_shape *shape, qp_quilt *quilt, const qp_seams *seams, double sag, size_t most_triangles,
                        qp_error *err);

/* The same for patches from a file, finely enough for any use but method spline's own. */
qp_status qp_shape_of_quilt(qp_shape *shape, qp_quilt *quilt, qp_error *err);

#endif
