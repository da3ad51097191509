/* The data folder: queue.sqlite, lock, inputs/ID, and results/ID-CLAIM.qpz.
 *
 * A file is synced before the row that names it commits, and removed after the row no longer does. So a crash can
 * leave a file without a row, which storage_sweep() removes, but never a row without its file. */
#ifndef QP_SERVER_JOBS_STORAGE_H
#define QP_SERVER_JOBS_STORAGE_H

#include <limits.h>
#include <uv.h>

#include "server/jobs/queue.h"

typedef struct storage {
    char root[PATH_MAX - 128]; /* short enough for every path below it to fit in PATH_MAX */
    int lock_fd;
} storage;

/* Creates the folder if need be, and locks it against other servers until storage_close() or the process ends. */
qp_status storage_open(storage *self, const char *root, qp_error *err);
void storage_close(storage *self);

void storage_database_path(const storage *self, char out[PATH_MAX]);
void storage_input_path(const storage *self, const job_id *id, char out[PATH_MAX]);
void storage_result_path(const storage *self, const job_id *id, int64_t claim, char out[PATH_MAX]);

/* These return at once and remove the file, if it is there, on a pool thread: unlinking a large one is slow. */
void storage_discard_input(const storage *self, uv_loop_t *loop, const job_id *id);
void storage_discard_result(const storage *self, uv_loop_t *loop, const job_id *id, int64_t claim);

/* Removes the files of ours that no job needs. Blocks, and must not run beside an upload or a worker. */
void storage_sweep(const storage *self, queue *jobs);

#endif
