/* The implicit form of a convex Cao En surface: the points p where the sum of max(0, (p - centre) . w_i)^q is at
 * most 1. Each term is convex, so the solid is, and it holds every triangle whose corners it holds. */
#ifndef QP_CORE_CAOEN_CONVEX_H
#define QP_CORE_CAOEN_CONVEX_H

#include "core/base/work.h"
#include "core/mesh/point.h"

#define QP_LEAST_CONVEX_KEYS 6U
#define QP_MOST_CONVEX_KEYS 256U
#define QP_MOST_SQUARINGS 8U

typedef struct qp_convex {
    qp_point centre;
    unsigned squarings; /* q is 2 to this power, and at least 2 */
    size_t count;
    qp_point w[QP_MOST_CONVEX_KEYS]; /* the first three are square to each other, and the next three opposite */
    double radius;                   /* of a ball around the centre that holds the solid */
} qp_convex;

/* These two are for q = 2^squarings. Powers that no sum would notice are 0. */
static inline double qp_convex_power(double x, unsigned squarings) {
    for (unsigned i = 0; i < squarings; i++) x = x > 0x1p-100 ? x * x : 0;
    return x;
}

static inline double qp_convex_root(double x, unsigned squarings) {
    for (unsigned i = 0; i < squarings; i++) x = sqrt(x);
    return x;
}

typedef struct qp_convex_task {
    const qp_mesh *mesh;
    double padding; /* all within this distance of its triangles must be held too */
    size_t most_keys;
    unsigned squarings;
} qp_convex_task;

/* Success is the proof that the solid holds the mesh, with room for all rounding. */
qp_status qp_convex_fit(const qp_convex_task *task, qp_convex *out, qp_work *work);

/* The q-th root of that sum: the factor by which the solid must grow about its centre to reach the point. `slope`,
 * unless NULL, gets its gradient. */
double qp_convex_gauge(const qp_convex *convex, qp_point offset, qp_point *slope);

/* How far along a ray the surface first is, or infinity. A hit sets the outward normal. */
double qp_convex_cast(const qp_convex *convex, qp_point origin, qp_point direction, qp_point *normal);

/* A closed mesh of the surface, grown just enough to hold the solid. Release `out` either way. */
qp_status qp_convex_mesh(const qp_convex *convex, qp_mesh *out, qp_error *err);

#endif
