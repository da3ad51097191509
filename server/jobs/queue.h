/* The durable queue, in either database.
 *
 * Calls block. Each changes the queue in one statement, committed before it returns, and none assumes that it is the
 * only client. A running job is held under a lease, timed by the database's clock. Whoever holds it must show the
 * number of that claim to touch it, so a worker that was given up on can never overwrite its successor.
 *
 * A job that a call fills is released first, and is the caller's to release afterwards. Lists are appended to. */
#ifndef QP_SERVER_JOBS_QUEUE_H
#define QP_SERVER_JOBS_QUEUE_H

#include "server/database/database.h"
#include "server/jobs/job.h"

typedef enum queue_result {
    QUEUE_OK,
    QUEUE_MISS,  /* no job meets the call's condition, and nothing changed */
    QUEUE_FAULT, /* `err` says how the database failed. The change may have been made all the same */
} queue_result;

/* ---- For clients ---- */

/* Takes what `entry` says of the request, and fills in the rest. With a report it is added as done. Misses when its
 * client has used its idempotency key, or `max_queued` jobs wait. */
queue_result queue_add(database *db, job *entry, int64_t max_queued, qp_error *err);

queue_result queue_get(database *db, const job_id *id, job *out, qp_error *err);
/* The job with the client and the idempotency key of `like`. */
queue_result queue_get_by_key(database *db, const job *like, job *out, qp_error *err);
/* The latest job that this version of the program did with the input, the task and the options of `like`. */
queue_result queue_get_twin(database *db, const job *like, job *out, qp_error *err);

typedef struct queue_filter {
    bool by_state;
    job_state state;
    int64_t before_serial; /* 0: from the newest */
    int64_t limit;
    bool without_reports;
} queue_filter;

/* Newest first. An empty page is QUEUE_OK. */
queue_result queue_list(database *db, const queue_filter *filter, job_list *out, qp_error *err);

typedef struct queue_depth {
    int64_t queued, running;
    int64_t oldest_wait_ms;
} queue_depth;

queue_result queue_measure(database *db, queue_depth *out, qp_error *err);

/* Misses unless the job is queued or running. */
queue_result queue_cancel(database *db, const job_id *id, job *out, qp_error *err);
/* Misses unless the job has ended. `out` is the job as it was. */
queue_result queue_erase(database *db, const job_id *id, job *out, qp_error *err);

/* ---- For workers ---- */

typedef struct claimant {
    const char *node;
    const char *tasks; /* as "a|b"; any other is left for a newer node */
    int64_t lease_ms;
} claimant;

/* Starts the oldest job of the highest priority that is due, raising its attempts and its claim number. */
queue_result queue_claim(database *db, const claimant *who, job *out, qp_error *err);

/* These three miss unless the job is still running under `held->claim`. */
/* Extends the lease, and stores the progress. */
queue_result queue_renew(database *db, const job *held, int64_t lease_ms, qp_error *err);
/* Stores the outcome. Repeating a call that took effect is QUEUE_OK. */
queue_result queue_finish(database *db, const job *held, qp_error *err);
/* Stores the outcome's error, if it has one. `refund` takes the attempt back. */
queue_result queue_requeue(database *db, const job *held, bool refund, int64_t delay_ms, qp_error *err);

/* ---- For upkeep. The jobs come without reports, and an empty list is QUEUE_OK ---- */

typedef struct recovery {
    bool all;             /* else only those whose lease has ended */
    const job_id *spared; /* the caller's own */
    size_t spared_count;
} recovery;

/* Requeues running jobs. One that is out of attempts fails. */
queue_result queue_recover(database *db, recovery which, job_list *out, qp_error *err);
/* Deletes up to `limit` jobs that ended over `keep_ms` ago. */
queue_result queue_expire(database *db, int64_t keep_ms, int64_t limit, job_list *out, qp_error *err);
/* Those of the jobs that exist, in any order. */
queue_result queue_get_many(database *db, const job_id *ids, size_t count, job_list *out, qp_error *err);

/* The id of the data folder that holds this queue's files. Misses while there is none. */
queue_result queue_get_folder(database *db, job_id *out, qp_error *err);
/* Does nothing if there is one already. */
queue_result queue_set_folder(database *db, const job_id *id, qp_error *err);

#endif
