#include "server/jobs/schema.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/base/error.h"

typedef struct migration {
    const char *sql;
    const char *shared_sql; /* PostgreSQL alone runs this, afterwards */
} migration;

/* Entry i takes the schema from version i to i + 1. Append; never edit one that has been released. A step must leave
 * the last version's statements working, since a farm's nodes are upgraded one by one. Times are milliseconds since
 * 1970. */
static const migration migrations[SCHEMA_VERSION] = {
    {"CREATE TABLE jobs ("
     "  serial {serial},"
     "  id TEXT NOT NULL UNIQUE,"
     "  name TEXT NOT NULL,"
     "  task TEXT NOT NULL,"
     "  options TEXT NOT NULL,"
     "  priority BIGINT NOT NULL,"
     "  state TEXT NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'running', 'done', 'failed', 'cancelled')),"
     "  attempts BIGINT NOT NULL DEFAULT 0,"
     "  claim BIGINT NOT NULL DEFAULT 0,"
     "  created BIGINT NOT NULL,"
     "  started BIGINT,"
     "  finished BIGINT,"
     "  error_code TEXT,"
     "  error_detail TEXT,"
     "  report TEXT);"
     "CREATE INDEX jobs_by_state ON jobs (state, serial);"
     "CREATE INDEX jobs_by_turn ON jobs (state, priority DESC, serial) WHERE state = 'queued';",
     NULL},

    {"ALTER TABLE jobs ADD COLUMN client TEXT NOT NULL DEFAULT '';"
     "ALTER TABLE jobs ADD COLUMN idempotency_key TEXT;"
     "ALTER TABLE jobs ADD COLUMN input_bytes BIGINT NOT NULL DEFAULT 0;"
     "ALTER TABLE jobs ADD COLUMN input_sha256 TEXT;"
     "ALTER TABLE jobs ADD COLUMN may_reuse BIGINT NOT NULL DEFAULT 0;"
     "ALTER TABLE jobs ADD COLUMN due BIGINT NOT NULL DEFAULT 0;"
     "ALTER TABLE jobs ADD COLUMN node TEXT;"
     "ALTER TABLE jobs ADD COLUMN lease_ends BIGINT NOT NULL DEFAULT 0;"
     "ALTER TABLE jobs ADD COLUMN stage TEXT;"
     "ALTER TABLE jobs ADD COLUMN permille BIGINT NOT NULL DEFAULT 0;"
     "ALTER TABLE jobs ADD COLUMN result_format TEXT NOT NULL DEFAULT 'qpz';"
     "ALTER TABLE jobs ADD COLUMN result_bytes BIGINT NOT NULL DEFAULT 0;"
     "ALTER TABLE jobs ADD COLUMN result_version TEXT;"
     "ALTER TABLE jobs ADD COLUMN reused_from TEXT;"
     "CREATE UNIQUE INDEX jobs_by_key ON jobs (client, idempotency_key) WHERE idempotency_key IS NOT NULL;"
     "CREATE INDEX jobs_by_input ON jobs (input_sha256, state, serial) WHERE state = 'done';"
     "CREATE INDEX jobs_by_end ON jobs (finished) WHERE finished IS NOT NULL;"
     "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);",

     "CREATE FUNCTION announce_job() RETURNS trigger LANGUAGE plpgsql AS $$"
     "  BEGIN PERFORM pg_notify('" SCHEMA_CHANNEL "', NEW.state || ' ' || NEW.id); RETURN NULL; END $$;"
     "CREATE TRIGGER announce_job AFTER INSERT OR UPDATE OF state ON jobs"
     "  FOR EACH ROW WHEN (NEW.state <> 'running') EXECUTE FUNCTION announce_job();"},
};

static qp_status take_step(database *db, int64_t from, qp_error *err) {
    const migration *step = &migrations[from];
    QP_TRY(database_script(db, step->sql, err));
    if (step->shared_sql && database_is_shared(db)) QP_TRY(database_script(db, step->shared_sql, err));
    char sql[80];
    snprintf(sql, sizeof sql, "%s%" PRId64, db->driver->dialect.write_version, from + 1);
    return database_script(db, sql, err);
}

qp_status schema_migrate(database *db, int64_t version, qp_error *err) {
    int64_t found = 0;
    QP_TRY(database_script(db, db->driver->dialect.begin_migration, err));
    QP_TRY(database_numbers(db, db->driver->dialect.read_version, NULL, &found, 1, err));
    if (found < 0 || found > version)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                       "the job database has schema version %" PRId64 ", and this quadpress knows only up to %" PRId64,
                       found, version);
    for (; found < version && found < SCHEMA_VERSION; found++) QP_TRY(take_step(db, found, err));
    return database_script(db, "COMMIT", err);
}
