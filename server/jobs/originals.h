/* The inputs of encode jobs, kept for a while in originals/SHA256 so that a result can be compared with its own. They
 * are a cache: any may be missing, and no call fails. All calls block. */
#ifndef QP_SERVER_JOBS_ORIGINALS_H
#define QP_SERVER_JOBS_ORIGINALS_H

#include "server/jobs/backend.h"

/* Gives the job's input a second name. */
void originals_keep(const backend *back, const job *owner);
/* Removes those that are too old, or all when the disk runs short. */
void originals_sweep(const backend *back);

#endif
