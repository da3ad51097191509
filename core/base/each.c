#include "core/base/each.h"

#include <omp.h>

static double size_of(const qp_jobs *jobs, size_t index) {
    return (double)jobs->size_of(jobs->user, index) + 1;
}

static qp_status run_in_turn(const qp_jobs *jobs, double total, qp_work *work, size_t *failed) {
    work->task_begin = 0;
    for (*failed = 0; *failed < jobs->count; ++*failed) {
        work->task_share = size_of(jobs, *failed) / total;
        QP_TRY(jobs->run(jobs->user, *failed, work));
        work->task_begin += work->task_share;
    }
    return QP_OK;
}

/* Jobs start in order, so all those before a failure finish, and the first failure is the same in every run. */
static qp_status run_side_by_side(const qp_jobs *jobs, qp_work *work, size_t *failed) {
    const qp_work shared = *work;
    qp_status status = QP_OK;
    size_t next = 0;
    *failed = jobs->count;
#pragma omp parallel num_threads(shared.threads)
    {
        QP_CHARGE_TO(shared.ledger);
        qp_error err = {0};
        const bool is_caller = omp_get_thread_num() == 0;
        qp_work own = {.kernels = shared.kernels,
                       .threads = 1,
                       .err = &err,
                       .ledger = shared.ledger,
                       .progress_user = shared.progress_user,
                       .progress = is_caller ? shared.progress : NULL,
                       .reported = shared.reported};
        qp_status result = QP_OK;
        size_t index = 0;
        while (result == QP_OK && (index = __atomic_fetch_add(&next, 1, __ATOMIC_RELAXED)) < jobs->count) {
            own.task_begin = (double)index / (double)jobs->count;
            result = jobs->run(jobs->user, index, &own);
        }
        __atomic_store_n(&next, jobs->count, __ATOMIC_RELAXED);
        qp_work_leave(&own);
#pragma omp critical(qp_each)
        {
            for (size_t stage = 0; stage < QP_STAGE_COUNT; stage++)
                work->stage_ms[stage] += own.stage_ms[stage] / omp_get_num_threads();
            if (is_caller) work->reported = own.reported;
            if (result != QP_OK && index < *failed) {
                *failed = index;
                status = QP_FAIL(work->err, result, "%s", err.message);
            }
        }
    }
    return status;
}

qp_status qp_run_each(const qp_jobs *jobs, qp_work *work) {
    double total = 0, largest = 0;
    for (size_t i = 0; i < jobs->count; i++) {
        total += size_of(jobs, i);
        largest = fmax(largest, size_of(jobs, i));
    }
    qp_work_leave(work);
    size_t failed;
    const bool side_by_side = work->threads > 1 && jobs->count > 1 && work->threads * largest <= total;
    const qp_status status =
        side_by_side ? run_side_by_side(jobs, work, &failed) : run_in_turn(jobs, total, work, &failed);
    qp_work_leave(work);
    work->task_share = 0;
    if (status == QP_OK || status == QP_ERR_CANCELLED || status == QP_ERR_MEMORY || !work->err || jobs->count == 1)
        return status;
    const qp_error cause = *work->err;
    return QP_FAIL(work->err, status, "part %zu of %zu: %s", failed + 1, jobs->count, cause.message);
}
