/* Fits a lift over one base: moves its smooth vertices so that its subdivision follows the original, and finds the
 * perturbations that make up the rest. */
#ifndef QP_CORE_PATCH_DRAPE_H
#define QP_CORE_PATCH_DRAPE_H

#include "core/measure/proof.h"
#include "core/patch/heights.h"
#include "core/patch/lattice.h"

typedef struct qp_drape {
    const qp_target *target;
    const qp_bvh *original;
    const qp_vecs *marks; /* points of the original to follow */
    size_t mark_count;    /* the first so many are spread over it; the others are where a proof failed */
    qp_soup *base;        /* sorted */
    qp_lift *lift;
    qp_tiers tiers;
    qp_carrier carrier;
    qp_surface surface; /* lifted, in the target's coordinates; its triangles are the finest tier's */
    qp_indices probes;  /* on it: twice a corner, plus 1 for the middle of its edge */
    QP_ARRAY(qp_height_row) rows;
    qp_arena arena;
} qp_drape;

/* All are false when memory ran out. */

/* Moves the base's vertices. The caller has set the members down to `lift`, with its levels and sharp vertices. */
bool qp_drape_fit_base(qp_drape *drape, const qp_work *work);
/* Once the base is sorted again: subdivides it, with no perturbations yet. */
bool qp_drape_begin(qp_drape *drape);
/* Pairs points of the two surfaces as they now lie, and solves. */
bool qp_drape_solve(qp_drape *drape, bool from_scratch, const qp_work *work);
void qp_drape_release(qp_drape *drape);

#endif
