/* The calls that make an upload a job: admit, any number of writes, and submit. Each ends in the `done` of `call`. */
#ifndef QP_SERVER_JOBS_INTAKE_H
#define QP_SERVER_JOBS_INTAKE_H

#include <nettle/sha2.h>

#include "server/jobs/service.h"

/* Starts zeroed but for `call`. */
typedef struct intake {
    service_call *call;
    qp_bytes piece; /* the caller's between calls; a write or the submission stores it, and leaves it empty */
    bool replayed;  /* the call's job is an earlier one, posted with the same idempotency key */

    uint64_t expected_bytes;
    struct sha256_ctx digest;
    job earlier;
} intake;

/* Checks that there is room in the queue and on the disk, gives the job an id, and opens its file. The job's client
 * and idempotency key must be set. `expected_bytes` is 0 when unknown. */
void intake_admit(intake *self, uint64_t expected_bytes);

void intake_write(intake *self);

/* Commits the job. With CALL_OK, both it and its file would survive a loss of power. */
void intake_submit(intake *self);

/* Removes the file, unless it was submitted. */
void intake_release(intake *self);

#endif
