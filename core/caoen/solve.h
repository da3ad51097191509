/* The targets of a surface's key points, by least squares over its ties. */
#ifndef QP_CORE_CAOEN_SOLVE_H
#define QP_CORE_CAOEN_SOLVE_H

#include "core/caoen/ties.h"

typedef enum qp_freedom {
    QP_FREE_ON_CHART, /* as QP_FREE_KEYS, but only ties that cover count, and alike in all directions */
    QP_FREE_KEYS,     /* keys also move and change their widths */
    QP_FREE_TO_MEND,  /* only targets change, and only for the ties that miss by most of the tolerance */
} qp_freedom;

/* Leaves every value on its stored steps. A miss along the original counts for less than one across it. False when
 * memory ran out. */
bool qp_caoen_solve(qp_caoen *surface, qp_ties *ties, qp_freedom freedom, const qp_work *work);

/* Adds up to `count` key points where the misses are largest, each as wide as takes most of them away. False when
 * memory ran out. */
bool qp_caoen_add_keys(qp_caoen *surface, const qp_ties *ties, size_t count, const qp_work *work);

#endif
