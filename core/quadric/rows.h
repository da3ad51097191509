/* The linear conditions that a level's factors are solved for. */
#ifndef QP_CORE_QUADRIC_ROWS_H
#define QP_CORE_QUADRIC_ROWS_H

#include "core/measure/bvh.h"
#include "core/quadric/evaluate.h"

/* The function at `at` should lie in [lo, hi]; outside, it costs weight * distance^2. */
typedef struct qp_row {
    qp_vec at;
    float value, lo, hi, weight;
    float bias;     /* is taken off the function to give `value`, so that a bare sign does not pass */
    uint32_t cell;  /* of the octree level, which holds `at` or nearly so */
    uint8_t widest; /* for a repair's demand: the widest cells that may answer it */
    bool strict;    /* the bound depends on its sign, so its weight rises while that is wrong */
} qp_row;

typedef QP_ARRAY(qp_row) qp_rows;

/* A strict row: the function is to be at least `margin` on the given side. */
static inline qp_row qp_sign_row(qp_vec at, bool inside, float margin) {
    return (qp_row){.at = at, .lo = inside ? margin : -INFINITY, .hi = inside ? INFINITY : -margin, .strict = true};
}

static inline bool qp_sign_fails(float value, float hi) {
    return (value > 0) != (hi == INFINITY);
}
static inline bool qp_sign_row_fails(const qp_row *row) {
    return qp_sign_fails(row->value, row->hi);
}

/* A point of the surface is within `reach` of the function's zeros if the function takes both signs that near it.
 * A witness is a row that asks for one of those signs. */
typedef struct qp_witness {
    qp_vec point;
    qp_vec inward; /* a unit vector; where to look first */
    float reach, margin;
    bool inside;
    bool doubtful; /* check its place even if the function passes it */
} qp_witness;

/* These return false when memory ran out. */

/* Sets each row's value to the function's. */
bool qp_rows_evaluate(qp_row *rows, size_t count, const qp_function *function, const qp_work *work);

/* Makes an evaluated row of each witness. One that fails or is doubtful is moved, if need be, to where the solid has
 * that sign most clearly, so that witnesses never contradict each other, even on a sheet thinner than their reach. */
bool qp_witness_rows(const qp_witness *witnesses, size_t count, const qp_function *function, const qp_bvh *solid,
                     qp_row *rows, const qp_work *work);

#endif
