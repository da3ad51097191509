/* The tables of the queue, and the steps from each version of them to the next. */
#ifndef QP_SERVER_JOBS_SCHEMA_H
#define QP_SERVER_JOBS_SCHEMA_H

#include "server/database/database.h"

#define SCHEMA_VERSION 2
/* A shared database sends "STATE ID" on this channel when a job is queued or ends. */
#define SCHEMA_CHANNEL "quadpress_jobs"

/* Brings the database up to `version` in one transaction, and refuses one that is past it. Servers may call this side
 * by side. After a failure, close the database. */
qp_status schema_migrate(database *db, int64_t version, qp_error *err);

#endif
