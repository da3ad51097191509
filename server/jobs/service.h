/* Jobs, as the HTTP routes need them: the folder, the queue and the workers behind calls that do not block. */
#ifndef QP_SERVER_JOBS_SERVICE_H
#define QP_SERVER_JOBS_SERVICE_H

#include "server/jobs/news.h"
#include "server/jobs/runner.h"
#include "server/jobs/upkeep.h"

typedef struct service {
    backend backend;
    runner *runner; /* NULL unless started */
    upkeep upkeep;
    news news;
    /* The listener, if there is one, hears of each job that ends on any node. A NULL `id` means that any may have. */
    void (*on_ended)(void *listener, const job_id *id);
    void *listener;
} service;

/* Blocks. Call service_close() after a failure too. */
qp_status service_open(service *self, uv_loop_t *loop, const job_settings *settings, qp_error *err);
/* Starts the work. Call it before any call below. */
qp_status service_start(service *self, qp_error *err);
/* No call may be in flight. Requeues the work in hand. The loop must run once more before `self` is freed. */
void service_close(service *self);

typedef enum call_result {
    CALL_OK,
    CALL_NO_JOB,
    CALL_FAULT, /* of the database or the disk */
    CALL_DISK_FULL,
    CALL_QUEUE_FULL,
    CALL_KEY_TAKEN, /* by a different request */
} call_result;

/* One call in flight. The caller sets the first three fields, and touches nothing until `done` runs on the loop. */
typedef struct service_call {
    service *service;
    void (*done)(void *user);
    void *user;

    job job;
    int fd; /* -1, or a file that the call owns */
    uint64_t file_size;
    queue_filter filter;
    job_list page;
    queue_depth depth;
    bool erased;
    json_t *(*make_json)(const struct service_call *call);
    char *text;
    call_result result;
    qp_error error; /* with CALL_FAULT and CALL_DISK_FULL */

    lane_task task;
} service_call;

/* These three take the id from `job`, and fill in the rest of it. */
void service_get(service_call *call);
/* If the job is done, also opens `fd` on its result, and sets `file_size`. */
void service_get_result(service_call *call);
/* Cancels the job, or if it has ended, deletes it with its files and sets `erased`. */
void service_remove(service_call *call);

/* Fills `page` by `filter`. If `job` has an id, the page begins after that job, which must exist. */
void service_list(service_call *call);

/* Makes `text` of what `make_json` gives, which for many or long reports would hold up the loop. NULL: no memory. */
void service_write_json(service_call *call, json_t *(*make_json)(const service_call *call));

/* Fills `depth`. */
void service_measure(service_call *call);
/* Succeeds if both the database and the folder answer. */
void service_check(service_call *call);

void service_call_release(service_call *call);

/* For the makers of calls. The first two may run on a lane; the last ends a call on the loop. */
void service_call_take(service_call *call, queue_result result);
void service_call_fail(service_call *call, const char *action, int error);
void service_call_finish(void *user);

#endif
