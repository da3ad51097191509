/* Fills in the descriptions of solids. Lengths and values are given in a frame's units, and kept in the part's own. */
#ifndef QP_CORE_QUADRIC_FORMULA_H
#define QP_CORE_QUADRIC_FORMULA_H

#include "core/method.h"
#include "core/quadric/frame.h"

/* NULL when memory ran out. `kind` is static text. */
qp_formula *qp_add_formula(qp_description *to, const qp_part_frame *frame, const qp_quadric *base, const char *kind);
/* The perturbation of an octree cell. False when memory ran out. */
bool qp_add_formula_term(qp_formula *to, const qp_part_frame *frame, qp_point centre, double width, double factor);

#endif
