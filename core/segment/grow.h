/* Grows one region from a seed, across cell walls and up to creases, and changes its kind where another goes further.
 */
#ifndef QP_CORE_SEGMENT_GROW_H
#define QP_CORE_SEGMENT_GROW_H

#include "core/segment/fit.h"

/* Triangles that hang together, and their fit. */
typedef struct qp_growth {
    qp_surface_fit fit;
    qp_indices triangles; /* with room for the whole shell */
    double area;
    double border, drift;     /* lengths: all of its outline, and where the fit only just ran out */
    double gentle, bend;      /* the length where it bends only a little, and the integral of that angle */
    double corners2, shared2; /* as in qp_misfit */
} qp_growth;

typedef struct qp_grower {
    const qp_shell *shell;
    const uint32_t *owner; /* it takes only triangles with QP_NONE here */
    double noise;          /* how far a corner may be from the fit */
    qp_growth grown, trial, spare;
    uint32_t *stamp, now;
    size_t effort; /* triangles looked at, in all */
} qp_grower;

/* False when memory ran out. */
bool qp_grower_make(qp_grower *out, const qp_shell *shell, const uint32_t *owner, qp_arena *arena);

/* What a fit of that kind may be off by. Only exact corners show that the rest is the sag of a tessellation. */
qp_leeway qp_leeway_for(double noise, qp_kind kind);

/* Leaves the region in `grown`. False when no quadric fits the seed. */
bool qp_grow(qp_grower *grower, qp_tract seed);

/* Whether it looks like a true face: its fit is far closer than it had to be, or ends only at abrupt changes. A fit to
 * a free-form surface instead drifts away until it meets the limit. */
bool qp_growth_is_face(const qp_growth *growth, double noise);

#endif
