/* What the parts of the job service share: the settings, the folder, the threads that may block, and the things
 * that follow from a change to a job, whoever made it. Lives on the loop. */
#ifndef QP_SERVER_JOBS_BACKEND_H
#define QP_SERVER_JOBS_BACKEND_H

#include "server/base/lane.h"
#include "server/jobs/metrics.h"
#include "server/jobs/storage.h"

#define BACKEND_MAX_CONNECTIONS 6

typedef struct job_settings {
    const char *data_folder;
    const char *database_url; /* NULL: SQLite in the data folder */
    unsigned cpus, workers;
    unsigned threads; /* 0: the running jobs share out the CPUs */
    int64_t max_queue;
    uint64_t min_free, job_memory;
    int64_t job_timeout_ms, keep_ms; /* 0: no limit */
    int64_t originals_ms;
    int64_t lease_ms, retry_ms;
} job_settings;

typedef struct backend {
    uv_loop_t *loop;
    job_settings settings;
    storage files;
    bool is_shared; /* with other nodes */
    char node[JOB_NODE_SIZE];
    metrics metrics;

    /* Apart, so that nothing slow holds up a status request or a lease. */
    lane reads, writes, leases, upkeep, news; /* each thread's tool is a database */
    lane disk, processes;
    database *connections[BACKEND_MAX_CONNECTIONS];
    size_t connection_count;
    uint64_t quiet_until; /* by uv_now(); an outage should not flood the log */

    void (*on_change)(void *listener, const job_id *id, job_state state);
    void *listener;
} backend;

/* Blocks while it upgrades the schema and, if it is the only server, recovers the jobs that the last one left running.
 * The message names what failed. Call backend_close() after a failure too. */
qp_status backend_open(backend *self, uv_loop_t *loop, const job_settings *settings, qp_error *err);
/* Runs the loop until the lanes are idle. It must run once more before `self` is freed. */
void backend_close(backend *self);

/* Tells the listener that a job was queued or has ended. A NULL `id` means that any may have. */
void backend_announce(backend *self, const job_id *id, job_state state);
/* Call these once the change is committed. They log it, count it, remove what files it frees, and announce it. */
void backend_job_ended(backend *self, const job *ended);
void backend_job_requeued(backend *self, const job *requeued);
void backend_job_recovered(backend *self, const job *recovered);

/* Counts a failure of the database or the disk, and logs it unless one was logged a moment ago. */
void backend_fault(backend *self, const char *during, const qp_error *err);

/* Returns at once. Later closes `fd`, unless that is -1, and removes the file if it is there. */
void backend_discard(backend *self, const job *owner, job_file kind, int fd);

#endif
