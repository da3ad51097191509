#ifndef QP_PROTO_FORMATS_READING_POLYGON_HOLES_H
#define QP_PROTO_FORMATS_READING_POLYGON_HOLES_H

#include "core/mesh/mesh.h"
#include "core/public.h"

/* For all of a file. A face of a thousand round holes takes about a tenth. */
#define QP_MOST_HOLE_STEPS ((int64_t)1 << 29)

/* The corners of a flat face's outline, and then of each of its holes, which may run either way round. */
typedef struct qp_rings {
    QP_ARRAY(qp_point) points;
    qp_indices sizes;
} qp_rings;

/* Replaces `polygon` by the numbers of points that go round the outline, and along a slit into and round each hole.
 * Fails with QP_ERR_MEMORY, with QP_ERR_LIMIT when the steps run out, or with QP_ERR_BAD_INPUT if no slit reaches a
 * hole. */
qp_status qp_polygon_join_holes(const qp_rings *rings, int64_t *steps_left, qp_indices *polygon);

#endif
