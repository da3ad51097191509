/* Claims jobs while it has a free slot, runs each in a worker, and records how it ended. Lives on the loop. */
#ifndef QP_SERVER_JOBS_RUNNER_H
#define QP_SERVER_JOBS_RUNNER_H

#include "server/jobs/backend.h"

typedef struct runner runner;

/* Starts at once. NULL when memory ran out. */
runner *runner_create(backend *back);

/* A hint that a job was queued or has ended, or with a NULL `id` that any may have. */
void runner_hear(runner *self, const job_id *id, job_state state);

/* Gives a job that is running here its latest progress. */
void runner_fill_progress(const runner *self, job *target);

/* The slots that hold a job, or are about to. */
unsigned runner_busy_slots(const runner *self);
/* Those among them whose worker runs. */
unsigned runner_working_slots(const runner *self);

/* Claims no more. */
void runner_drain(runner *self);
/* Kills the workers, and runs the loop until their jobs are requeued or the database has failed to do so. The loop
 * frees the runner. */
void runner_close(runner *self);

#endif
