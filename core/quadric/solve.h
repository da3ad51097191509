/* Finds a level's whole-numbered factors, trading the rows' cost against the bits that the factors will take. */
#ifndef QP_CORE_QUADRIC_SOLVE_H
#define QP_CORE_QUADRIC_SOLVE_H

#include "core/quadric/system.h"

typedef struct qp_solve_plan {
    float step;       /* of a factor, in units */
    float largest;    /* factor */
    float bit_price;  /* what one bit is worth in the rows' cost */
    float stiffness;  /* that of a typical unknown */
    float ridge;      /* the cost of a factor's square; it stops large ones that cancel on the rows but not between */
    unsigned sweeps;  /* with real-valued factors; 0 keeps to whole steps from those given */
    unsigned raises;  /* how often the weight of failing strict rows may be doubled */
    bool exact_steps; /* check each move's cost, since stiff one-sided rows make the estimate overshoot */
} qp_solve_plan;

/* Leaves each unknown's factor at a multiple of the step. False when memory ran out. */
bool qp_solve(qp_system *system, const qp_solve_plan *plan, const qp_work *work);

#endif
