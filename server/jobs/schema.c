#include "server/jobs/schema.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/base/error.h"

/* Append; never edit a step that has been released. A step must leave the last version's statements working, since a
 * farm's nodes are upgraded one by one. Times are milliseconds since 1970. */
const schema_step schema_steps[SCHEMA_VERSION] = {
    {"CREATE TABLE jobs ("
     /* What was asked for. */
     "  serial {serial},"
     "  id TEXT NOT NULL UNIQUE,"
     "  name TEXT NOT NULL,"
     "  task TEXT NOT NULL,"
     "  options TEXT NOT NULL,"
     "  result_format TEXT NOT NULL,"
     "  priority BIGINT NOT NULL,"
     "  client TEXT NOT NULL,"
     "  idempotency_key TEXT,"
     "  input_bytes BIGINT NOT NULL,"
     "  input_sha256 TEXT,"
     "  may_reuse BIGINT NOT NULL,"
     "  created BIGINT NOT NULL,"
     /* How far it has got. */
     "  state TEXT NOT NULL CHECK (state IN ('queued', 'running', 'done', 'failed', 'cancelled')),"
     "  due BIGINT NOT NULL DEFAULT 0,"
     "  attempts BIGINT NOT NULL DEFAULT 0,"
     "  claim BIGINT NOT NULL DEFAULT 0,"
     "  node TEXT,"
     "  lease_ends BIGINT NOT NULL DEFAULT 0,"
     "  started BIGINT,"
     "  stage TEXT,"
     "  permille BIGINT NOT NULL DEFAULT 0,"
     /* How it ended. */
     "  finished BIGINT,"
     "  result_bytes BIGINT NOT NULL DEFAULT 0,"
     "  result_version TEXT,"
     "  reused_from TEXT,"
     "  error_code TEXT,"
     "  error_detail TEXT,"
     "  report TEXT);"
     "CREATE INDEX jobs_by_state ON jobs (state, serial);"
     "CREATE INDEX jobs_by_turn ON jobs (state, priority DESC, serial) WHERE state = 'queued';"
     "CREATE UNIQUE INDEX jobs_by_key ON jobs (client, idempotency_key) WHERE idempotency_key IS NOT NULL;"
     "CREATE INDEX jobs_by_input ON jobs (input_sha256, state, serial) WHERE state = 'done';"
     "CREATE INDEX jobs_by_end ON jobs (finished) WHERE finished IS NOT NULL;"
     "CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);",

     "CREATE FUNCTION announce_job() RETURNS trigger LANGUAGE plpgsql AS $$"
     "  BEGIN PERFORM pg_notify('" SCHEMA_CHANNEL "', NEW.state || ' ' || NEW.id); RETURN NULL; END $$;"
     "CREATE TRIGGER announce_job AFTER INSERT OR UPDATE OF state ON jobs"
     "  FOR EACH ROW WHEN (NEW.state <> 'running') EXECUTE FUNCTION announce_job();"},
};

static qp_status take_step(database *db, const schema_step *step, int64_t from, qp_error *err) {
    QP_TRY(database_script(db, step->sql, err));
    if (step->shared_sql && database_is_shared(db)) QP_TRY(database_script(db, step->shared_sql, err));
    char sql[80];
    snprintf(sql, sizeof sql, "%s%" PRId64, db->driver->dialect.write_version, from + 1);
    return database_script(db, sql, err);
}

qp_status schema_migrate(database *db, const schema_step *steps, int64_t version, qp_error *err) {
    int64_t found = 0;
    QP_TRY(database_script(db, db->driver->dialect.begin_migration, err));
    QP_TRY(database_numbers(db, db->driver->dialect.read_version, NULL, &found, 1, err));
    if (found < 0 || found > version)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                       "the job database has schema version %" PRId64 ", and this quadpress knows only up to %" PRId64,
                       found, version);
    for (; found < version; found++) QP_TRY(take_step(db, &steps[found], found, err));
    return database_script(db, "COMMIT", err);
}
