/* Claims jobs while it has a free slot, runs each in a worker, and records how it ended. Lives on the loop. */
#ifndef QP_SERVER_JOBS_RUNNER_H
#define QP_SERVER_JOBS_RUNNER_H

#include "server/base/lane.h"
#include "server/jobs/storage.h"

typedef struct runner runner;

typedef struct runner_config {
    uv_loop_t *loop;
    const storage *files;
    queue *jobs;
    lane *database; /* the only way to `jobs` */
    unsigned workers, threads;
    void (*on_ended)(void *user, const job_id *id); /* after a job's end is committed */
    void *user;
} runner_config;

/* NULL when memory ran out. */
runner *runner_create(const runner_config *config);

/* A hint that the queue may hold work. */
void runner_wake(runner *self);

/* Both do nothing unless the job is running here. */
void runner_fill_progress(const runner *self, job *target);
void runner_kill(runner *self, const job_id *id);

/* Kills the workers and requeues their jobs. Run the loop until the runner is no longer busy, then close it. */
void runner_stop(runner *self);
bool runner_is_busy(const runner *self);
/* The loop frees the runner. */
void runner_close(runner *self);

#endif
