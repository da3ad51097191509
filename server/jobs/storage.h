/* The data folder: id, tmp/, inputs/ID, results/ID-CLAIM.FORMAT and originals/SHA256; with SQLite also queue.sqlite and
 * lock.
 *
 * A file is written in tmp/, then synced and renamed before the row that names it commits, and is removed after the
 * row no longer does. So a crash can leave a file without a row, which a sweep removes, but never a row without its
 * file. All calls block. */
#ifndef QP_SERVER_JOBS_STORAGE_H
#define QP_SERVER_JOBS_STORAGE_H

#include <limits.h>

#include "server/jobs/queue.h"

typedef enum storage_folder {
    FOLDER_TMP,
    FOLDER_INPUTS,
    FOLDER_RESULTS,
    FOLDER_ORIGINALS,
    FOLDER_COUNT
} storage_folder;

typedef enum job_file {
    FILE_UPLOAD, /* an input on its way in */
    FILE_INPUT,
    FILE_DRAFT, /* the result of the job's last claim, while it is written */
    FILE_RESULT,
    FILE_ORIGINAL, /* see originals.h */
} job_file;

typedef struct storage {
    char root[PATH_MAX - 128]; /* short enough for every path below it to fit in PATH_MAX */
    int lock_fd;
} storage;

/* Creates the folder if need be. An `exclusive` one is locked against other servers until storage_close() or the
 * process ends. */
qp_status storage_open(storage *self, const char *root, bool exclusive, qp_error *err);
void storage_close(storage *self);

/* Ties the folder and the queue to each other, or refuses if either belongs to another. With the wrong queue, a sweep
 * would take every file for an orphan; with the wrong folder, every job would fail. */
qp_status storage_bind(const storage *self, database *db, qp_error *err);

/* 0 if the folder is still there and takes files, or an errno value. An empty mount point does not pass for it. */
int storage_check(const storage *self);

void storage_database_path(const storage *self, char out[PATH_MAX]);
void storage_folder_path(const storage *self, storage_folder folder, char out[PATH_MAX]);
void storage_path(const storage *self, const job *owner, job_file kind, char out[PATH_MAX]);

/* False for a name that is not of our making. */
bool storage_owner_of(const char *name, job_id *out);

/* If an earlier job did the same work, links its result as `target`'s and copies its outcome. Any failure just leaves
 * the work to be done again. */
bool storage_reuse_result(const storage *self, database *db, job *target);

#endif
