/* Evaluates a quadric with its perturbations. */
#ifndef QP_CORE_CSG_IMPLICIT_H
#define QP_CORE_CSG_IMPLICIT_H

#include "core/base/arena.h"
#include "core/csg/model.h"
#include "core/mesh/parts.h"

typedef struct qp_dent_grid qp_dent_grid;

typedef struct qp_implicit {
    qp_quadric quadric;
    const qp_dent_grid *dents; /* NULL for none */
    double narrowest;          /* the least width among them */
    double strictness;         /* its mesh sags this many times less than the solid's */
    bool flat, divider;
} qp_implicit;

/* False when memory ran out. */
bool qp_implicit_make(qp_implicit *out, const qp_csg_function *stored, qp_arena *arena);
/* One for each of the solid's, or NULL. */
qp_implicit *qp_implicits_make(const qp_csg *csg, qp_arena *arena);

/* Returns the perturbations' sum, and adds its gradient. */
double qp_dents_sum(const qp_dent_grid *dents, qp_point p, qp_point *gradient);
/* An upper bound of that sum's second derivative, in any direction and anywhere in the box. */
double qp_dents_curvature(const qp_dent_grid *dents, const qp_bounds *box);

static inline double qp_implicit_sample(const qp_implicit *f, qp_point p, qp_point *gradient) {
    *gradient = qp_quadric_gradient(&f->quadric, p);
    return qp_quadric_value(&f->quadric, p) + (f->dents ? qp_dents_sum(f->dents, p, gradient) : 0);
}

static inline double qp_implicit_value(const qp_implicit *f, qp_point p) {
    qp_point unused = {{0, 0, 0}};
    return qp_quadric_value(&f->quadric, p) + (f->dents ? qp_dents_sum(f->dents, p, &unused) : 0);
}

/* Signed, and near the truth close to the surface. `uphill` is the unit gradient. */
static inline double qp_implicit_distance(const qp_implicit *f, qp_point p, qp_point *uphill) {
    const double value = qp_implicit_sample(f, p, uphill);
    if (f->flat) return value;
    const double distance = qp_quadric_step(&f->quadric, value, *uphill);
    *uphill = qp_point_unit(*uphill);
    return distance;
}

/* A point of the surface near p. */
static inline qp_point qp_implicit_project(const qp_implicit *f, qp_point p) {
    qp_point uphill;
    const double distance = qp_implicit_distance(f, p, &uphill);
    return qp_point_step(p, uphill, -distance);
}

#endif
