#ifndef QP_PROTO_FORMATS_READING_POLYGON_H
#define QP_PROTO_FORMATS_READING_POLYGON_H

#include "core/mesh/point.h"
#include "core/public.h"

#define QP_MAX_POLYGON_CORNERS 1000000U

/* `fan` holds a polygon of `corner_count` > 3 finite corners as the triangles (0, 1, 2), (0, 2, 3), ... and receives
 * as many that cover it without overlap, if it does not cross itself. Whatever its shape, each of its edges is used
 * once and in its direction, and each diagonal once in each direction, so a closed mesh stays closed.
 * Fails with QP_ERR_MEMORY, or with QP_ERR_LIMIT rather than take more than O(n log n) steps. */
qp_status qp_polygon_triangulate(const qp_point *points, qp_triangle *fan, uint32_t corner_count);

#endif
