/* Closes a tiling along its contacts: each of the two sides takes the other's vertices. */
#ifndef QP_CORE_SPLINE_ZIPPER_H
#define QP_CORE_SPLINE_ZIPPER_H

#include "core/base/table.h"
#include "core/spline/tiling.h"

/* A peg that is added between two of a grid's, in a list by place. */
typedef struct qp_tooth {
    uint32_t peg, next;
} qp_tooth;

/* A zeroed one is empty. */
typedef struct qp_zipper {
    qp_table edges;    /* those with teeth, by their two pegs */
    qp_indices firsts; /* for each of those, the tooth nearest to its lower peg */
    QP_ARRAY(qp_tooth) teeth;
} qp_zipper;

/* The tiling has a point for each peg, and `sets` has its parent among the pegs of one vertex. All three
 * grow. Release `zipper` either way. */
qp_status qp_zip(qp_zipper *zipper, const qp_quilt *quilt, const qp_seams *seams, double sag, qp_tiling *tiling,
                 qp_indices *sets, qp_error *err);
void qp_zipper_release(qp_zipper *zipper);

/* The first tooth between two pegs of a grid, or QP_NONE. */
static inline uint32_t qp_first_tooth(const qp_zipper *zipper, uint32_t a, uint32_t b) {
    const uint64_t key = a < b ? (uint64_t)a << 32 | b : (uint64_t)b << 32 | a;
    return qp_table_has(&zipper->edges, key) ? zipper->firsts.items[qp_map_get(&zipper->edges.map, key)] : QP_NONE;
}

#endif
