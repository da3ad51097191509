/* How far flat triangles can be from a patch. */
#ifndef QP_CORE_SPLINE_BENDS_H
#define QP_CORE_SPLINE_BENDS_H

#include "core/spline/nurbs.h"

/* Upper bounds on the lengths of the second derivatives, by place, all over one cell: a span of u by a span of v. */
typedef struct qp_bend {
    double uu, uv, vv;
} qp_bend;

/* For each cell, with u running fastest. NULL when memory ran out. */
qp_bend *qp_nurbs_bends(const qp_nurbs *patch, qp_arena *arena);

/* Filip, Magedson and Markot (1986): take three places within one of steps_u by steps_v equal boxes of the cell. The
 * triangle of their points is nowhere further than this from the point of the same place. */
static inline double qp_bend_sag(qp_bend bend, double steps_u, double steps_v) {
    return (bend.uu / (steps_u * steps_u) + 2 * bend.uv / (steps_u * steps_v) + bend.vv / (steps_v * steps_v)) / 8;
}

#endif
