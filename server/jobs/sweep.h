/* Removes what is no longer needed. Both calls block, and are safe beside any number of uploads and workers. */
#ifndef QP_SERVER_JOBS_SWEEP_H
#define QP_SERVER_JOBS_SWEEP_H

#include <stdatomic.h>

#include "server/jobs/storage.h"

typedef struct sweep {
    const storage *files;
    database *db;
    const atomic_bool *stop; /* ends the call early */
    qp_error *err;
} sweep;

/* Deletes the jobs that ended over `keep_ms` ago, with their files. */
qp_status sweep_old_jobs(const sweep *self, int64_t keep_ms);

/* Removes the files of ours that no job needs and that were last written before the time `before_ms`. A younger one
 * may be about to get its row. */
qp_status sweep_orphans(const sweep *self, int64_t before_ms);

#endif
