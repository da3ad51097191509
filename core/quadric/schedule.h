/* How each level is fitted. These are the encoder's choices, found by a search over scans; the format has none. */
#ifndef QP_CORE_QUADRIC_SCHEDULE_H
#define QP_CORE_QUADRIC_SCHEDULE_H

#include "core/quadric/solve.h"

/* Levels of cells no wider than this, in units, enforce the tolerance; that is six tolerances. Coarser ones only
 * lower the mean error. Left to finer levels alone, each violation would become a visible wart. */
#define QP_BAND_WIDTH 16.0F
/* The share of the tolerance that the function may use; its mesh needs the rest. */
#define QP_BAND 0.9F
/* Of the tolerance: how far past zero a strict row wants the function. */
#define QP_SIGN_MARGIN 0.15F

/* Lengths are in units. */
typedef struct qp_schedule {
    bool banded;         /* it has witnesses */
    bool narrow;         /* its perturbations easily overshoot, so the band is guarded on both sides */
    float reach;         /* of witnesses */
    float worth_solving; /* the error around which cells become unknowns */
    float unfinished;    /* the error that is handed to the next level */
    float least_slope;   /* that side rows ask for */
    float surface_weight, side_weight, sign_weight;
    int32_t step;        /* for a level that has none yet, in subunits */
    qp_solve_plan solve; /* but for its step */
} qp_schedule;

qp_schedule qp_schedule_for(float width, float tolerance, qp_effort effort, bool repairing);

#endif
