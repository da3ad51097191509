/* Answers the proof's counterexamples: with perturbations where the function is at fault, and with marks where its
 * mesh is. */
#ifndef QP_CORE_QUADRIC_REPAIR_H
#define QP_CORE_QUADRIC_REPAIR_H

#include "core/measure/proof.h"
#include "core/quadric/fit.h"

/* What earlier rounds asked for and where. A zeroed one is ready for the first. */
typedef struct qp_repair {
    qp_rows demands;
    QP_ARRAY(uint64_t) sites; /* for each breach that was answered: 256 * its cell + its number there */
} qp_repair;

/* Adds a demand to take away each closed piece of `mesh` that the solid has no counterpart of, and counts them. Such
 * a speck can be within the bound. False when memory ran out. */
bool qp_repair_find_bubbles(qp_repair *repair, const qp_fit *fit, const qp_surface *mesh, size_t *count);

/* Changes fit->field. Whether that was enough is for the next proof to say. */
qp_status qp_repair_round(qp_repair *repair, qp_fit *fit, const qp_breaches *breaches, qp_work *work);
void qp_repair_release(qp_repair *repair);

#endif
