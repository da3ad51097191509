/* Goes down the octree, fitting each level to what the coarser ones left, where they left anything. */
#ifndef QP_CORE_QUADRIC_FIT_H
#define QP_CORE_QUADRIC_FIT_H

#include "core/quadric/rows.h"

typedef struct qp_fit {
    qp_field *field;
    const qp_bvh *solid;
    qp_vecs vertices; /* the solid's, in Morton order */
    float tolerance;
    qp_effort effort;
    size_t cells[QP_FIELD_MAX_DEPTH + 1]; /* that the first descent looked at */
    double solve_ms[QP_FIELD_MAX_DEPTH + 1];
} qp_fit;

/* Fills in `vertices`, which the caller frees. False when memory ran out. */
bool qp_fit_sort_vertices(qp_fit *fit, const qp_vecs *vertices);

/* Without `demands`, fits every level of a field that has only its base. With them, which must be evaluated, makes
 * the cheapest changes that it can find near those that fail. */
qp_status qp_fit_descend(qp_fit *fit, const qp_rows *demands, qp_work *work);

#endif
