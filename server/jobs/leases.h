/* Renews the leases that this node holds, and takes back the jobs of nodes that have stopped renewing theirs. */
#ifndef QP_SERVER_JOBS_LEASES_H
#define QP_SERVER_JOBS_LEASES_H

#include "server/jobs/backend.h"

/* The holder sets the first three fields. */
typedef struct lease {
    const job *job;
    void (*on_lost)(void *user); /* the job was cancelled, or given to another; may be called more than once */
    void *user;
    uint64_t renew_at; /* by uv_now() */
    job_progress stored;
    struct lease *next;
} lease;

typedef struct renewal {
    job job; /* a copy without the outcome, for the lane */
    queue_result result;
} renewal;

typedef struct lease_keeper {
    backend *backend;
    lease *first;
    uint64_t recover_at; /* by uv_now() */

    lane_task task;
    bool busy, again, recovers, failed;
    QP_ARRAY(renewal) renewals;
    QP_ARRAY(job_id) spared;
    job_list recovered;
    qp_error error;
} lease_keeper;

void leases_open(lease_keeper *self, backend *back);

void leases_hold(lease_keeper *self, lease *fresh);
/* Takes a lease that is not held too. */
void leases_drop(lease_keeper *self, lease *held);

/* Does what is due. Call it several times within the length of a lease. */
void leases_tend(lease_keeper *self);
/* Finds out at once whether the job is still this node's, if it ever was. */
void leases_verify(lease_keeper *self, const job_id *id);

#endif
