/* Learns rules from counterexamples, and tightens functions, until the bound is proved. */
#ifndef QP_CORE_JOIN_ATTEMPT_H
#define QP_CORE_JOIN_ATTEMPT_H

#include "core/join/sketch.h"
#include "core/measure/proof.h"
#include "core/skin/skin.h"

/* A zeroed one, given its first four members, is ready. */
typedef struct qp_attempt {
    qp_prover prover;
    size_t triangle_budget;
    bool thorough; /* it is worth trying for long */
    qp_work *work;
    qp_skin skin;
    size_t lessons, proofs; /* the first counts the words of all rules that were learnt */
    bool tightened_all;
} qp_attempt;

/* Takes a sketch that has just begun. Fills in the functions and rules of `csg`, and leaves their mesh in the skin and
 * its bound in the prover. QP_ERR_BOUND or QP_ERR_LIMIT when it gives up. */
qp_status qp_prove_sketch(qp_attempt *attempt, qp_sketch *sketch, qp_csg *csg);
void qp_attempt_release(qp_attempt *attempt);

#endif
