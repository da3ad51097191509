/* Requests that are held until a job ends or their time is up. */
#ifndef QP_SERVER_HTTP_WAITERS_H
#define QP_SERVER_HTTP_WAITERS_H

#include <uv.h>

#include "server/jobs/job.h"

/* A held connection never times out and its client's leaving goes unnoticed, so they must not fill the server. */
#define MAX_WAITERS 2048

typedef struct waiter {
    job_id id;
    uint64_t deadline; /* by uv_now() */
    void (*wake)(void *user);
    void *user;
    struct waiter *next;
} waiter;

typedef struct waiters {
    uv_timer_t timer;
    waiter *first; /* in the order of their deadlines */
    size_t count;
    bool closed;
} waiters;

void waiters_open(waiters *self, uv_loop_t *loop);

/* False when the deadline has passed or there is no room. Otherwise `wake` is called once, and must not add. */
bool waiters_add(waiters *self, waiter *entry);

void waiters_wake_job(waiters *self, const job_id *id);

/* Wakes all, and takes no more. The loop must run once more before `self` is freed. */
void waiters_close(waiters *self);

#endif
