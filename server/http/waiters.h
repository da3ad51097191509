/* Requests that are held until a job ends or their time is up. */
#ifndef QP_SERVER_HTTP_WAITERS_H
#define QP_SERVER_HTTP_WAITERS_H

#include <uv.h>

#include "server/jobs/job.h"

/* A held connection never times out and its client's leaving goes unnoticed, so they must not fill the server. */
#define MAX_WAITERS 2048
#define WAITER_GROUPS 256

typedef struct waiter {
    job_id id;
    uint64_t deadline, wake_at; /* by uv_now() */
    uint64_t news_seen;
    void (*wake)(void *user);
    void *user;
    struct waiter *next;
} waiter;

typedef struct waiters {
    uv_timer_t timer;
    waiter *first; /* in the order of `wake_at` */
    size_t count;
    uint64_t news[WAITER_GROUPS]; /* how often a job has ended, in groups by id */
    bool closed;
} waiters;

void waiters_open(waiters *self, uv_loop_t *loop);

/* Call it before each look at the job, so that an end which the look just misses still wakes the waiter. */
void waiters_prepare(const waiters *self, waiter *entry);

/* False when the deadline has passed or there is no room. Otherwise `wake` is called once, from the loop, when it is
 * worth looking again. It must not add. */
bool waiters_add(waiters *self, waiter *entry);

/* A NULL `id` wakes all. */
void waiters_wake_job(waiters *self, const job_id *id);

/* Wakes all, and takes no more. The loop must run once more before `self` is freed. */
void waiters_close(waiters *self);

#endif
