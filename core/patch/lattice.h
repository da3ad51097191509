/* Rounds a part to the lattices of its positions and attributes. */
#ifndef QP_CORE_PATCH_LATTICE_H
#define QP_CORE_PATCH_LATTICE_H

#include "core/mesh/parts.h"
#include "core/method.h"
#include "core/patch/patch.h"

/* In tolerances. Further out, single precision leaves the proof too little of the tolerance. */
#define QP_MOST_PROVED_REACH 12000.0F
/* In lattice steps: what turning a vertex into doubles can add to a distance. */
#define QP_LATTICE_PLACING_ERROR 0x1p-9F

/* The part before rounding, in the lattices' units, and how far it may move. */
typedef struct qp_target {
    const qp_shape *part;
    const uint8_t *pins; /* a qp_pin for each vertex, or NULL */
    qp_point centre;     /* a lattice point; single-precision coordinates are relative to it */
    qp_surface surface;
    float reach;  /* of those coordinates */
    float limit;  /* the tolerance */
    double moved; /* the furthest that rounding took a vertex, in the part's own units */
    double steps_in_one[QP_MOST_CHANNELS];
    /* For each triangle of a channel with values: how far they may be off. */
    float *slack[QP_MOST_CHANNELS];
    uint8_t *sides; /* of each corner: the qp_side bits of the edge that leaves it */
    qp_arena arena;
} qp_target;

/* QP_ERR_LIMIT when the tolerance is too fine for a lattice. */
qp_status qp_lattice_check(const qp_part_task *task, qp_error *err);

/* The task's own, or a finer one for a part whose `bounds` are small. */
double qp_lattice_tolerance(const qp_part_task *task, const qp_bounds *bounds);

/* Makes `patch` the whole part, with every triangle and vertex in its place. False when memory ran out. Release both
 * either way. */
bool qp_lattice_round(const qp_part_task *task, qp_patch *patch, qp_target *target);
void qp_target_release(qp_target *target);

/* Where a vertex of the unreduced base stands in the target's coordinates. */
qp_vec qp_target_vertex(const qp_target *target, const qp_soup *base, uint32_t vertex);

#endif
