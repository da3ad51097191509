/* A body's functions, ready to be evaluated anywhere. */
#ifndef QP_CORE_CAST_EVALUATE_H
#define QP_CORE_CAST_EVALUATE_H

#include "core/cast/box_tree.h"
#include "core/csg/body.h"

typedef struct qp_cast_function {
    const qp_body_function *source;
    qp_box_tree tree; /* over its perturbations, if it has any */
    qp_bumps bumps;   /* the same, in the tree's order */
} qp_cast_function;

/* False when memory ran out. */
bool qp_cast_function_make(qp_cast_function *out, const qp_body_function *source, qp_arena *arena);

/* Copies the perturbations that reach into a box. `out` has room for all. */
void qp_gather_bumps(const qp_cast_function *f, const qp_box *box, const qp_kernels *kernels, qp_bumps *out);

typedef struct qp_slope {
    double value;
    qp_point gradient;
} qp_slope;

/* In double precision. The second is the largest of a union's, and the least of an intersection's. */
qp_slope qp_cast_function_at(const qp_cast_function *f, qp_point p);
qp_slope qp_rules_at(const uint32_t *rules, const qp_cast_function *functions, qp_point p);

#endif
