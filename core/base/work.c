#include "core/base/work.h"

#include "core/base/clock.h"

const char *qp_stage_name(qp_stage stage) {
    static const char *const names[QP_STAGE_COUNT] = {"segment", "octree", "solve", "code",
                                                      "mesh",    "verify", "read",  "write"};
    return names[stage];
}

void qp_work_leave(qp_work *work) {
    if (work->stage_began_ms > 0) work->stage_ms[work->stage] += qp_now_ms() - work->stage_began_ms;
    work->stage_began_ms = 0;
}

qp_status qp_work_enter(qp_work *work, qp_stage stage, double fraction) {
    qp_work_leave(work);
    work->stage = stage;
    work->stage_began_ms = qp_now_ms();
    const double whole = work->task_begin + work->task_share * fraction;
    if (whole > work->reported) work->reported = whole < 1 ? whole : 1;
    if (work->progress && !work->progress(work->progress_user, qp_stage_name(stage), work->reported))
        return QP_FAIL(work->err, QP_ERR_CANCELLED, "cancelled");
    return QP_OK;
}
