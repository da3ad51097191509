/* The tables of the queue, and the steps from each version of them to the next. */
#ifndef QP_SERVER_JOBS_SCHEMA_H
#define QP_SERVER_JOBS_SCHEMA_H

#include "server/database/database.h"

/* It stands for the data folder's layout too. */
#define SCHEMA_VERSION 1
/* A shared database sends "STATE ID" on this channel when a job is queued or ends. */
#define SCHEMA_CHANNEL "quadpress_jobs"

typedef struct schema_step {
    const char *sql;
    const char *shared_sql; /* PostgreSQL alone runs this, afterwards */
} schema_step;

/* Entry i takes the schema from version i to i + 1. */
extern const schema_step schema_steps[SCHEMA_VERSION];

/* Brings the database up to `version` in one transaction, and refuses one that is past it. Servers may call this side
 * by side. After a failure, close the database. */
qp_status schema_migrate(database *db, const schema_step *steps, int64_t version, qp_error *err);

#endif
