/* Looks for a much coarser base that holds the bound once it is lifted. */
#ifndef QP_CORE_PATCH_LIFTING_H
#define QP_CORE_PATCH_LIFTING_H

#include "core/measure/proof.h"
#include "core/patch/reduce.h"
#include "core/patch/replay.h"

typedef struct qp_lifting_task {
    qp_reducer *reducer;   /* it has gone as far as flat triangles can, and is taken further */
    const uint8_t *banned; /* the edits so far that the proof faulted */
    size_t triangle_budget;
    qp_prover *prover;
    bool patient;
} qp_lifting_task;

/* If it finds one, lift->levels is above 0 and the prover's last check was of that surface. Release `base` and `lift`
 * either way. */
qp_status qp_find_lift(const qp_lifting_task *task, qp_soup *base, qp_lift *lift, qp_work *work);

#endif
