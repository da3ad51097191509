/* Jobs, as the HTTP routes need them: the data folder, the queue and the runner behind calls that do not block. */
#ifndef QP_SERVER_JOBS_SERVICE_H
#define QP_SERVER_JOBS_SERVICE_H

#include "server/jobs/runner.h"

typedef struct service_config {
    const char *data_folder;
    unsigned workers, threads;
} service_config;

typedef struct service {
    uv_loop_t *loop;
    storage files;
    queue *jobs;
    lane database;
    runner *runner;
    /* The listener, if there is one, hears of each job that is done, failed or cancelled. */
    void (*on_ended)(void *listener, const job_id *id);
    void *listener;
} service;

/* Blocks while it recovers from the last run. The loop must run once more, after a failure or service_close(), before
 * `self` is freed. */
qp_status service_open(service *self, uv_loop_t *loop, const service_config *config, qp_error *err);
/* Starts taking jobs from the queue. */
void service_start(service *self);
/* No call may be in flight. Requeues the work in hand, and runs the loop until that is recorded. */
void service_close(service *self);

/* One call in flight. The caller sets the first three fields, and touches nothing until `done` runs on the loop. */
typedef struct service_call {
    service *service;
    void (*done)(void *user);
    void *user;

    job job;
    int fd; /* -1, or a file that the call owns */
    queue_filter filter;
    job_list page;
    bool erased;
    queue_result result;
    qp_error error;

    lane_task task;
    uv_work_t sync;
} service_call;

/* Gives `job` an id and opens `fd` for its input. Returns at once, with 0 or an errno value. */
int service_begin_upload(service_call *call);
/* Removes an input that was begun and will not be submitted. */
void service_abandon_upload(service_call *call);
/* Syncs and closes the input, then commits `job`. With QUEUE_OK, both would survive a loss of power. */
void service_submit(service_call *call);

/* These three take the id from `job`, and fill in the rest of it. */
void service_get(service_call *call);
/* If the job is done, also opens `fd` on its result. */
void service_get_result(service_call *call);
/* Cancels the job, or if it has ended, deletes it with its files and sets `erased`. */
void service_remove(service_call *call);

/* Fills `page` by `filter`. If `job` has an id, the page begins after that job, or misses when there is none. */
void service_list(service_call *call);

void service_call_release(service_call *call);

#endif
