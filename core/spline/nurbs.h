/* Untrimmed NURBS patches. A place along one direction is the number of its knot span, plus the fraction of that span.
 * Two patches whose knots differ a little so have the same places. */
#ifndef QP_CORE_SPLINE_NURBS_H
#define QP_CORE_SPLINE_NURBS_H

#include "core/base/arena.h"
#include "core/base/error.h"
#include "core/mesh/parts.h"
#include "core/mesh/point.h"

#define QP_MOST_DEGREE 24U
#define QP_MOST_CONTROLS_ALONG 1024U
/* Of all the patches of a model. */
#define QP_MOST_CONTROLS 4000000U
/* The sum of qp_nurbs_work() over them. Up to degree 3, the limit on control points comes first. */
#define QP_MOST_NURBS_WORK (UINT64_C(1) << 28)
/* Within one patch, the largest weight over the smallest. */
#define QP_MOST_WEIGHT_RATIO 1e6

typedef struct qp_control {
    qp_point at;
    double weight;
} qp_control;

/* Clamped: the first and the last knot each stand degree + 1 times, and no other more than `degree` times. */
typedef struct qp_knots {
    uint32_t degree, count; /* the second is of control points */
    double *at;             /* count + degree + 1 */
    uint32_t span_count;
    uint32_t *spans; /* for each, the last knot at its start */
} qp_knots;

typedef struct qp_nurbs {
    qp_knots knots[2]; /* along u and v */
    qp_control *net;   /* u runs fastest */
    uint32_t label;    /* as a shape's triangles have */
} qp_nurbs;

/* The patches of one shape. A zeroed one is empty. */
typedef struct qp_quilt {
    QP_ARRAY(qp_nurbs) patches;
    size_t control_count;
    uint64_t work;
    qp_arena arena; /* has their arrays */
} qp_quilt;

void qp_quilt_release(qp_quilt *quilt);
/* Releases one that is on the heap, or NULL. */
void qp_quilt_free(qp_quilt *quilt);

/* Of all control points, and so around the surface. */
qp_bounds qp_quilt_bounds(const qp_quilt *quilt);

static inline size_t qp_net_size(const qp_nurbs *patch) {
    return (size_t)patch->knots[0].count * patch->knots[1].count;
}

/* What evaluating it takes: for each cell of its spans, the control points that bear on it times the higher degree. */
static inline uint64_t qp_nurbs_work(const qp_nurbs *patch) {
    const qp_knots *u = &patch->knots[0], *v = &patch->knots[1];
    return (uint64_t)u->span_count * v->span_count * (u->degree + 1) * (v->degree + 1) *
           (u->degree > v->degree ? u->degree : v->degree);
}

bool qp_nurbs_is_rational(const qp_nurbs *patch);

static inline bool qp_knots_are_alike(const qp_knots *a, const qp_knots *b) {
    return a->degree == b->degree && a->count == b->count && a->span_count == b->span_count;
}

/* Whether the knot at the start of that span, which is not the first, stands `degree` times, and so allows a crease. */
static inline bool qp_is_hinge_knot(const qp_knots *knots, size_t span) {
    return knots->spans[span] - knots->spans[span - 1] == knots->degree;
}

/* Fills in the spans. False unless the knots are as qp_knots says, or when memory ran out. */
bool qp_knots_settle(qp_knots *knots, qp_arena *arena);

/* The basis functions that are not zero at a place, from that of control point `first` on. */
typedef struct qp_blending {
    uint32_t first;
    double value[QP_MOST_DEGREE + 1];
} qp_blending;

void qp_blending_at(const qp_knots *knots, double place, qp_blending *out);
/* The same, and their derivatives by the knots' parameter. */
void qp_blending_slopes(const qp_knots *knots, double place, qp_blending *values, qp_blending *slopes);

qp_point qp_nurbs_blend(const qp_nurbs *patch, const qp_blending *u, const qp_blending *v);
qp_point qp_nurbs_point(const qp_nurbs *patch, const double place[2]);

/* Knot insertion on degree + 1 homogeneous points, `stride` apart, and the 2 * degree knots around their span: the
 * first or the last `degree` of those knots become `at`. */
void qp_clamp_start(qp_control *points, size_t stride, size_t degree, const double *knots, double at);
void qp_clamp_end(qp_control *points, size_t stride, size_t degree, const double *knots, double at);

#endif
