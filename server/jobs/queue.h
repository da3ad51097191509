/* The durable queue, as any database must provide it.
 *
 * Calls block, and come from one thread at a time. Each is one transaction, committed before it returns, and none
 * assumes that it is the only client. Whoever claims a job must show that claim's number to end it, so a worker
 * that was given up on can never overwrite its successor. */
#ifndef QP_SERVER_JOBS_QUEUE_H
#define QP_SERVER_JOBS_QUEUE_H

#include "core/base/array.h"
#include "server/jobs/job.h"

typedef enum queue_result {
    QUEUE_OK,
    QUEUE_MISS,  /* no job meets the call's condition, and nothing changed */
    QUEUE_FAULT, /* the database failed; `err` says how, and the call may be repeated */
} queue_result;

typedef struct queue_filter {
    bool by_state;
    job_state state;
    int64_t before_serial; /* 0: from the newest */
    int64_t limit;
} queue_filter;

typedef QP_ARRAY(job) job_list;

/* A job that a call fills must hold nothing before it, and is the caller's to release after it. */
typedef struct queue queue;
struct queue {
    /* Takes the id, name, task, options and priority from `entry`, and fills in the rest. */
    queue_result (*add)(queue *self, job *entry, qp_error *err);
    queue_result (*get)(queue *self, const job_id *id, job *out, qp_error *err);
    /* Appends to `out`, newest first. An empty page is QUEUE_OK. */
    queue_result (*list)(queue *self, const queue_filter *filter, job_list *out, qp_error *err);

    /* Starts the oldest queued job of the highest priority, raising its attempts and its claim number. */
    queue_result (*claim)(queue *self, job *out, qp_error *err);
    /* These two miss unless the job is still running under `claim`. `refund` takes the attempt back. */
    queue_result (*finish)(queue *self, const job_id *id, int64_t claim, const job_outcome *outcome, qp_error *err);
    queue_result (*requeue)(queue *self, const job_id *id, int64_t claim, bool refund, qp_error *err);
    /* Requeues the running jobs whose server is gone, or fails those that are out of attempts, and appends them to
     * `out`. Call it before the first claim. */
    queue_result (*recover)(queue *self, job_list *out, qp_error *err);

    /* Misses unless the job is queued or running. */
    queue_result (*cancel)(queue *self, const job_id *id, job *out, qp_error *err);
    /* Misses unless the job has ended. `out` is the job as it was. */
    queue_result (*erase)(queue *self, const job_id *id, job *out, qp_error *err);

    void (*close)(queue *self);
};

/* Creates or upgrades the schema; NULL on failure. The caller must make sure that no other server has the file open,
 * since recover() takes every running job for abandoned. */
queue *queue_open_sqlite(const char *path, qp_error *err);

void job_list_release(job_list *list);

#endif
