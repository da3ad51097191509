/* Runs one job for each of a scene's parts. */
#ifndef QP_CORE_BASE_EACH_H
#define QP_CORE_BASE_EACH_H

#include "core/base/work.h"

typedef struct qp_jobs {
    size_t count;
    void *user;
    size_t (*size_of)(void *user, size_t index); /* in any unit that time roughly follows */
    qp_status (*run)(void *user, size_t index, qp_work *work);
    size_t worth_threads; /* the size from which a job uses many threads well; 0 if none does */
} qp_jobs;

/* Small jobs run side by side, and then large ones in turn, each on all threads. Stops at a failure, and reports
 * the first, with its number if there are several jobs. */
qp_status qp_run_each(const qp_jobs *jobs, qp_work *work);

#endif
