#include "core/base/each.h"

#include <omp.h>

static double size_of(const qp_jobs *jobs, size_t index) {
    return (double)jobs->size_of(jobs->user, index) + 1;
}

typedef struct plan {
    const qp_jobs *jobs;
    double total, small_total;
    double least_large; /* such a job, on one thread, could keep the others waiting long */
} plan;

static bool is_large(const plan *p, size_t index) {
    return size_of(p->jobs, index) >= p->least_large;
}

static plan make_plan(const qp_jobs *jobs, int threads) {
    plan p = {.jobs = jobs};
    for (size_t i = 0; i < jobs->count; i++) p.total += size_of(jobs, i);
    const double share = p.total / threads + 1;
    p.least_large = jobs->worth_threads ? fmin(fmax((double)jobs->worth_threads, share / 3), share) : share;
    size_t small = 0;
    for (size_t i = 0; i < jobs->count; i++) {
        small += !is_large(&p, i);
        p.small_total += is_large(&p, i) ? 0 : size_of(jobs, i);
    }
    if (threads == 1 || small < 2) p.small_total = p.least_large = 0;
    return p;
}

/* Only those before `*failed`, so that the first failure is the one reported. */
static qp_status run_large(const plan *p, qp_work *work, size_t *failed) {
    work->task_begin = p->small_total / p->total;
    for (size_t index = 0; index < *failed; index++) {
        if (!is_large(p, index)) continue;
        work->task_share = size_of(p->jobs, index) / p->total;
        const qp_status status = p->jobs->run(p->jobs->user, index, work);
        if (status != QP_OK) {
            *failed = index;
            return status;
        }
        work->task_begin += work->task_share;
    }
    return QP_OK;
}

/* Jobs start in order, so all those before a failure finish, and the first failure is the same in every run. */
static qp_status run_small(const plan *p, qp_work *work, size_t *failed) {
    const qp_jobs *jobs = p->jobs;
    const qp_work shared = *work;
    qp_status status = QP_OK;
    size_t next = 0;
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
            own.task_begin = p->small_total / p->total * (double)index / (double)jobs->count;
            if (!is_large(p, index)) result = jobs->run(jobs->user, index, &own);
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
    const plan p = make_plan(jobs, work->threads);
    qp_work_leave(work);
    size_t failed = jobs->count;
    qp_status status = p.small_total > 0 ? run_small(&p, work, &failed) : QP_OK;
    const qp_status of_large = status == QP_ERR_CANCELLED ? QP_OK : run_large(&p, work, &failed);
    if (of_large != QP_OK) status = of_large;
    qp_work_leave(work);
    work->task_share = 0;
    if (status == QP_OK || status == QP_ERR_CANCELLED || status == QP_ERR_MEMORY || !work->err || jobs->count == 1)
        return status;
    const qp_error cause = *work->err;
    return QP_FAIL(work->err, status, "part %zu of %zu: %s", failed + 1, jobs->count, cause.message);
}
