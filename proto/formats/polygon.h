#ifndef QP_PROTO_FORMATS_POLYGON_H
#define QP_PROTO_FORMATS_POLYGON_H

#include "core/mesh/mesh.h"
#include "core/public.h"

#define QP_MAX_POLYGON_CORNERS 1000000U

/* Twice the area, along the normal. */
static inline qp_point qp_area_vector(const qp_point *points, qp_triangle t) {
    const double *a = points[t.v[0]].v;
    const double *b = points[t.v[1]].v;
    const double *c = points[t.v[2]].v;
    const double u[3] = {b[0] - a[0], b[1] - a[1], b[2] - a[2]};
    const double v[3] = {c[0] - a[0], c[1] - a[1], c[2] - a[2]};
    return (qp_point){{u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]}};
}

static inline double qp_point_dot(qp_point a, qp_point b) {
    return a.v[0] * b.v[0] + a.v[1] * b.v[1] + a.v[2] * b.v[2];
}

/* `fan` holds a polygon of `corner_count` > 3 finite corners as the triangles (0, 1, 2), (0, 2, 3), ... and receives
 * as many that cover it without overlap, if it does not cross itself. Whatever its shape, each of its edges is used
 * once and in its direction, and each diagonal once in each direction, so a closed mesh stays closed.
 * Fails with QP_ERR_MEMORY, or with QP_ERR_LIMIT rather than take more than O(n log n) steps. */
qp_status qp_polygon_triangulate(const qp_point *points, qp_triangle *fan, uint32_t corner_count);

#endif
