/* The queue in one SQLite file. Every call is a single statement. */
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "proto/options.h"
#include "server/base/text.h"
#include "server/jobs/queue.h"

#define BUSY_TIMEOUT_MS 5000
#define NOW "CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER)"
#define HELD_BY_CLAIM " WHERE id = ?1 AND claim = ?2 AND state = 'running'"
/* In the order in which read_row() takes them. */
#define COLUMNS                                                                                                        \
    " id, serial, name, task, options, priority, state, attempts, claim, created, started, finished,"                  \
    " error_code, error_detail, report "

/* Entry i takes the schema from version i to i + 1. Append; never edit one that has been released. */
static const char *const migrations[] = {
    "CREATE TABLE jobs ("
    "  serial INTEGER PRIMARY KEY AUTOINCREMENT,"
    "  id TEXT NOT NULL UNIQUE,"
    "  name TEXT NOT NULL,"
    "  task TEXT NOT NULL,"
    "  options TEXT NOT NULL,"
    "  priority INTEGER NOT NULL,"
    "  state TEXT NOT NULL DEFAULT 'queued' CHECK (state IN ('queued', 'running', 'done', 'failed', 'cancelled')),"
    "  attempts INTEGER NOT NULL DEFAULT 0,"
    "  claim INTEGER NOT NULL DEFAULT 0,"
    "  created INTEGER NOT NULL,"
    "  started INTEGER,"
    "  finished INTEGER,"
    "  error_code TEXT,"
    "  error_detail TEXT,"
    "  report TEXT);"
    "CREATE INDEX jobs_by_state ON jobs (state, serial);"
    "CREATE INDEX jobs_by_turn ON jobs (state, priority DESC, serial) WHERE state = 'queued';",
};

typedef struct sqlite_queue {
    queue base;
    sqlite3 *db;
} sqlite_queue;

/* ---- Statements ---- */

typedef struct parameter {
    enum { PARAMETER_END, PARAMETER_NUMBER, PARAMETER_TEXT } type;
    int64_t number;
    const char *text; /* NULL is SQL's NULL */
} parameter;

#define NUMBER(value) ((parameter){.type = PARAMETER_NUMBER, .number = (value)})
#define TEXT(value) ((parameter){.type = PARAMETER_TEXT, .text = (value)})
#define WITH(...) ((const parameter[]){__VA_ARGS__, {.type = PARAMETER_END}})

static void set_error(sqlite3 *db, int code, qp_error *err) {
    const char *cause = sqlite3_errcode(db) == code ? sqlite3_errmsg(db) : sqlite3_errstr(code);
    qp_error_set(err, QP_ERR_IO, "the job database failed: %s", cause);
}

static int bind_all(sqlite3_stmt *statement, const parameter *parameters) {
    int code = SQLITE_OK;
    for (int i = 0; parameters && parameters[i].type != PARAMETER_END && code == SQLITE_OK; i++)
        code = parameters[i].type == PARAMETER_TEXT
                   ? sqlite3_bind_text(statement, i + 1, parameters[i].text, -1, SQLITE_STATIC)
                   : sqlite3_bind_int64(statement, i + 1, parameters[i].number);
    return code;
}

static void read_text(sqlite3_stmt *row, int column, char *out, size_t capacity) {
    const char *text = (const char *)sqlite3_column_text(row, column);
    text_clean(out, capacity, text, text ? strlen(text) : 0);
}

static int read_row(sqlite3_stmt *row, job_list *rows) {
    if (!QP_PUSH(rows, (job){0})) return SQLITE_NOMEM;
    job *out = &rows->items[rows->count - 1];
    char state_name[16];
    int column = 0;
    read_text(row, column++, out->id.text, sizeof out->id.text);
    out->serial = sqlite3_column_int64(row, column++);
    read_text(row, column++, out->name, sizeof out->name);
    read_text(row, column++, out->task, sizeof out->task);
    read_text(row, column++, out->options, sizeof out->options);
    out->priority = sqlite3_column_int64(row, column++);
    read_text(row, column++, state_name, sizeof state_name);
    out->attempts = sqlite3_column_int64(row, column++);
    out->claim = sqlite3_column_int64(row, column++);
    out->created = sqlite3_column_int64(row, column++);
    out->started = sqlite3_column_int64(row, column++);
    out->finished = sqlite3_column_int64(row, column++);
    read_text(row, column++, out->outcome.error_code, sizeof out->outcome.error_code);
    read_text(row, column++, out->outcome.error_detail, sizeof out->outcome.error_detail);
    const char *report = (const char *)sqlite3_column_text(row, column);

    unsigned state = 0;
    if (qp_parse_choice("state", state_name, JOB_STATE_CHOICES, &state, NULL) != QP_OK) return SQLITE_CORRUPT;
    out->state = (job_state)state;
    out->outcome.report = report ? strdup(report) : NULL;
    return report && !out->outcome.report ? SQLITE_NOMEM : SQLITE_OK;
}

/* Appends the statement's rows. They count only if it runs to its end, since that is where it commits. */
static queue_result query(queue *self, const char *sql, const parameter *parameters, job_list *rows, qp_error *err) {
    sqlite3 *db = ((sqlite_queue *)self)->db;
    sqlite3_stmt *statement = NULL;
    int code = sqlite3_prepare_v2(db, sql, -1, &statement, NULL);
    if (code == SQLITE_OK) code = bind_all(statement, parameters);
    while (code == SQLITE_OK) {
        code = sqlite3_step(statement);
        if (code == SQLITE_ROW) code = read_row(statement, rows);
    }
    if (code != SQLITE_DONE) set_error(db, code, err);
    sqlite3_finalize(statement);
    return code == SQLITE_DONE ? QUEUE_OK : QUEUE_FAULT;
}

/* For a statement that gives at most one row. `out` may be NULL. */
static queue_result query_one(queue *self, const char *sql, const parameter *parameters, job *out, qp_error *err) {
    job_list rows = {0};
    queue_result result = query(self, sql, parameters, &rows, err);
    if (result == QUEUE_OK && rows.count == 0) result = QUEUE_MISS;
    if (result == QUEUE_OK && out) *out = rows.items[--rows.count];
    job_list_release(&rows);
    return result;
}

/* ---- The queue's calls ---- */

static queue_result add_job(queue *self, job *entry, qp_error *err) {
    return query_one(
        self,
        "INSERT INTO jobs (id, name, task, options, priority, created)"
        " VALUES (?1, ?2, ?3, ?4, ?5, " NOW ") RETURNING" COLUMNS,
        WITH(TEXT(entry->id.text), TEXT(entry->name), TEXT(entry->task), TEXT(entry->options), NUMBER(entry->priority)),
        entry, err);
}

static queue_result get_job(queue *self, const job_id *id, job *out, qp_error *err) {
    return query_one(self, "SELECT" COLUMNS "FROM jobs WHERE id = ?1", WITH(TEXT(id->text)), out, err);
}

static queue_result list_jobs(queue *self, const queue_filter *filter, job_list *out, qp_error *err) {
    const parameter before = NUMBER(filter->before_serial ? filter->before_serial : INT64_MAX);
    if (!filter->by_state)
        return query(self, "SELECT" COLUMNS "FROM jobs WHERE serial < ?1 ORDER BY serial DESC LIMIT ?2",
                     WITH(before, NUMBER(filter->limit)), out, err);
    return query(self, "SELECT" COLUMNS "FROM jobs WHERE serial < ?1 AND state = ?3 ORDER BY serial DESC LIMIT ?2",
                 WITH(before, NUMBER(filter->limit), TEXT(job_state_name(filter->state))), out, err);
}

static queue_result claim_job(queue *self, job *out, qp_error *err) {
    return query_one(self,
                     "UPDATE jobs SET state = 'running', attempts = attempts + 1, claim = claim + 1, started = " NOW
                     " WHERE serial = (SELECT serial FROM jobs WHERE state = 'queued'"
                     "                 ORDER BY priority DESC, serial LIMIT 1) RETURNING" COLUMNS,
                     NULL, out, err);
}

static queue_result finish_job(queue *self, const job_id *id, int64_t claim, const job_outcome *outcome,
                               qp_error *err) {
    return query_one(
        self,
        "UPDATE jobs SET state = ?3, report = ?4, error_code = ?5, error_detail = ?6, finished = " NOW HELD_BY_CLAIM
        " RETURNING" COLUMNS,
        WITH(TEXT(id->text), NUMBER(claim), TEXT(job_state_name(outcome->report ? JOB_DONE : JOB_FAILED)),
             TEXT(outcome->report), TEXT(outcome->error_code), TEXT(outcome->error_detail)),
        NULL, err);
}

static queue_result requeue_job(queue *self, const job_id *id, int64_t claim, bool refund, qp_error *err) {
    return query_one(self,
                     "UPDATE jobs SET state = 'queued', started = NULL, attempts = attempts - ?3" HELD_BY_CLAIM
                     " RETURNING" COLUMNS,
                     WITH(TEXT(id->text), NUMBER(claim), NUMBER(refund)), NULL, err);
}

static queue_result recover_jobs(queue *self, job_list *out, qp_error *err) {
    job_outcome spent = {0};
    job_outcome_fail(&spent, "too_many_attempts", "the server died while it ran this job, on the last of %d attempts",
                     JOB_MAX_ATTEMPTS);
    return query(self,
                 "UPDATE jobs SET state = CASE WHEN attempts < ?1 THEN 'queued' ELSE 'failed' END,"
                 " started = CASE WHEN attempts >= ?1 THEN started END,"
                 " finished = CASE WHEN attempts >= ?1 THEN " NOW " END,"
                 " error_code = CASE WHEN attempts >= ?1 THEN ?2 END,"
                 " error_detail = CASE WHEN attempts >= ?1 THEN ?3 END"
                 " WHERE state = 'running' RETURNING" COLUMNS,
                 WITH(NUMBER(JOB_MAX_ATTEMPTS), TEXT(spent.error_code), TEXT(spent.error_detail)), out, err);
}

static queue_result cancel_job(queue *self, const job_id *id, job *out, qp_error *err) {
    return query_one(self,
                     "UPDATE jobs SET state = 'cancelled', finished = " NOW
                     " WHERE id = ?1 AND state IN ('queued', 'running') RETURNING" COLUMNS,
                     WITH(TEXT(id->text)), out, err);
}

static queue_result erase_job(queue *self, const job_id *id, job *out, qp_error *err) {
    return query_one(self, "DELETE FROM jobs WHERE id = ?1 AND state NOT IN ('queued', 'running') RETURNING" COLUMNS,
                     WITH(TEXT(id->text)), out, err);
}

static void close_queue(queue *self) {
    sqlite3_close(((sqlite_queue *)self)->db);
    free(self);
}

/* ---- Opening ---- */

static qp_status check(sqlite3 *db, int code, qp_error *err) {
    if (code == SQLITE_OK) return QP_OK;
    set_error(db, code, err);
    return QP_ERR_IO;
}

static qp_status execute(sqlite3 *db, const char *sql, qp_error *err) {
    return check(db, sqlite3_exec(db, sql, NULL, NULL, NULL), err);
}

static qp_status read_version(sqlite3 *db, int *version, qp_error *err) {
    sqlite3_stmt *statement = NULL;
    QP_TRY(check(db, sqlite3_prepare_v2(db, "PRAGMA user_version", -1, &statement, NULL), err));
    if (sqlite3_step(statement) == SQLITE_ROW) *version = sqlite3_column_int(statement, 0);
    return check(db, sqlite3_finalize(statement), err);
}

/* After a failure, closing the database rolls the transaction back. */
static qp_status migrate(sqlite3 *db, qp_error *err) {
    const int latest = (int)(sizeof migrations / sizeof *migrations);
    int version = 0;
    QP_TRY(execute(db, "BEGIN IMMEDIATE", err));
    QP_TRY(read_version(db, &version, err));
    if (version < 0 || version > latest)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                       "the job database has schema version %d, and this quadpress knows only up to %d", version,
                       latest);
    for (; version < latest; version++) QP_TRY(execute(db, migrations[version], err));
    char commit[64];
    snprintf(commit, sizeof commit, "PRAGMA user_version = %d; COMMIT", latest);
    return execute(db, commit, err);
}

static qp_status open_database(const char *path, sqlite3 **db, qp_error *err) {
    const int code = sqlite3_open_v2(path, db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, NULL);
    QP_TRY(check(*db, code, err));
    sqlite3_busy_timeout(*db, BUSY_TIMEOUT_MS);
    /* With less than FULL, a commit to the log may not survive a loss of power. */
    QP_TRY(execute(*db, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL", err));
    return migrate(*db, err);
}

queue *queue_open_sqlite(const char *path, qp_error *err) {
    sqlite_queue *self = calloc(1, sizeof *self);
    if (!self) {
        (void)QP_FAIL_MEMORY(err);
        return NULL;
    }
    self->base = (queue){.add = add_job,
                         .get = get_job,
                         .list = list_jobs,
                         .claim = claim_job,
                         .finish = finish_job,
                         .requeue = requeue_job,
                         .recover = recover_jobs,
                         .cancel = cancel_job,
                         .erase = erase_job,
                         .close = close_queue};
    if (open_database(path, &self->db, err) == QP_OK) return &self->base;
    close_queue(&self->base);
    return NULL;
}
