/* What every long computation is handed: kernels, threads, and where progress, timing and errors go. */
#ifndef QP_CORE_BASE_WORK_H
#define QP_CORE_BASE_WORK_H

#include "core/base/error.h"
#include "core/base/memory.h"
#include "simd/kernels.h"

typedef enum qp_stage {
    QP_STAGE_SEGMENT,
    QP_STAGE_OCTREE,
    QP_STAGE_SOLVE,
    QP_STAGE_CODE,
    QP_STAGE_MESH,
    QP_STAGE_VERIFY,
    QP_STAGE_READ,
    QP_STAGE_WRITE,
    QP_STAGE_COUNT
} qp_stage;

typedef struct qp_work {
    const qp_kernels *kernels;
    int threads;
    qp_error *err;
    qp_ledger *ledger; /* of the calling thread, for the others to share */

    qp_progress_fn *progress;
    void *progress_user;
    double task_begin, task_share; /* the part of the whole that the present task stands for */
    double reported;

    qp_stage stage;
    double stage_began_ms; /* 0 while no stage runs */
    double stage_ms[QP_STAGE_COUNT];
} qp_work;

const char *qp_stage_name(qp_stage stage);

/* Starts timing `stage`, and reports it with `fraction` of the present task. QP_ERR_CANCELLED when told to stop. */
qp_status qp_work_enter(qp_work *work, qp_stage stage, double fraction);
/* Books the running stage's time. */
void qp_work_leave(qp_work *work);

/* The threads worth waking for `items`, when one thread should get at least `grain` of them. */
static inline int qp_team(const qp_work *work, size_t items, size_t grain) {
    return items < 2 * grain ? 1 : work->threads;
}

#endif
