/* Whether a job gets another attempt, and when. */
#ifndef QP_SERVER_JOBS_RETRY_H
#define QP_SERVER_JOBS_RETRY_H

#include "server/jobs/job.h"

/* Up to this claim, waiting for the machine costs a job no attempts. Later it does, so that the job ends. */
#define RETRY_FREE_CLAIMS 24

typedef enum attempt_end {
    ATTEMPT_SETTLED,   /* done, or failed in a way that another attempt would repeat */
    ATTEMPT_FAULTED,   /* a crash or a failed file call, which may or may not be the job's doing */
    ATTEMPT_HINDERED,  /* the machine had no room for the result, or for a process */
    ATTEMPT_WITHDRAWN, /* stopped by its own server */
} attempt_end;

typedef struct retry_plan {
    bool requeue; /* else the job ends with its outcome */
    bool refund;  /* the attempt does not count */
    int64_t delay_ms;
} retry_plan;

/* `unit_ms` is the first delay. The error of an attempt that counts is made to say which it was. */
retry_plan retry_decide(job *ended, attempt_end end, int64_t unit_ms);

#endif
