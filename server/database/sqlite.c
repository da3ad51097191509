#include <pthread.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "server/database/database.h"

#define BUSY_TIMEOUT_MS 2000
#define KEPT_STATEMENTS 16

typedef struct sqlite_database {
    database base;
    sqlite3 *db;
    sqlite3_stmt *kept[KEPT_STATEMENTS]; /* parsing one takes longer than running it */
    size_t parsed;
} sqlite_database;

/* SQLite makes a second writer sleep and try again. This process's connections take turns here instead. */
static pthread_mutex_t writer = PTHREAD_MUTEX_INITIALIZER;

static qp_status check(sqlite3 *db, int code, qp_error *err) {
    if (code == SQLITE_OK || code == SQLITE_DONE) return QP_OK;
    const char *cause = sqlite3_errcode(db) == code ? sqlite3_errmsg(db) : sqlite3_errstr(code);
    return QP_FAIL(err, QP_ERR_IO, "the job database failed: %s", cause);
}

/* To SQLite, $2 is a name and not a place. */
static int bind_all(sqlite3_stmt *statement, const sql_value *values) {
    int code = SQLITE_OK;
    for (int i = 0; values[i].type != SQL_VALUE_END && code == SQLITE_OK; i++) {
        char name[16];
        snprintf(name, sizeof name, "$%d", i + 1);
        const int place = sqlite3_bind_parameter_index(statement, name);
        code = values[i].type == SQL_VALUE_TEXT ? sqlite3_bind_text(statement, place, values[i].text, -1, SQLITE_STATIC)
                                                : sqlite3_bind_int64(statement, place, values[i].number);
    }
    return code;
}

static int step_to_end(sqlite3_stmt *statement, row_reader rows) {
    int code = sqlite3_step(statement);
    for (; code == SQLITE_ROW; code = sqlite3_step(statement)) {
        const char *cells[DATABASE_MAX_COLUMNS] = {0};
        for (int i = 0; i < sqlite3_column_count(statement) && i < DATABASE_MAX_COLUMNS; i++) {
            const bool is_null = sqlite3_column_type(statement, i) == SQLITE_NULL;
            cells[i] = (const char *)sqlite3_column_text(statement, i);
            if (!cells[i] && !is_null) return SQLITE_NOMEM;
        }
        if (rows.take && !rows.take(rows.user, cells)) return SQLITE_NOMEM;
    }
    return code;
}

static int prepare(sqlite_database *self, const char *sql, sqlite3_stmt **out) {
    for (size_t i = 0; i < KEPT_STATEMENTS; i++)
        if ((*out = self->kept[i]) && strcmp(sqlite3_sql(*out), sql) == 0) return SQLITE_OK;
    sqlite3_stmt **oldest = &self->kept[self->parsed++ % KEPT_STATEMENTS];
    sqlite3_finalize(*oldest);
    const int code = sqlite3_prepare_v2(self->db, sql, -1, oldest, NULL);
    *out = *oldest;
    return code;
}

static qp_status query(database *self, const char *sql, const sql_value *values, row_reader rows, qp_error *err) {
    sqlite3 *db = ((sqlite_database *)self)->db;
    sqlite3_stmt *statement = NULL;
    QP_TRY(check(db, prepare((sqlite_database *)self, sql, &statement), err));
    const bool writes = !sqlite3_stmt_readonly(statement);
    if (writes) pthread_mutex_lock(&writer);
    const int code = bind_all(statement, values);
    const qp_status status = check(db, code == SQLITE_OK ? step_to_end(statement, rows) : code, err);
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
    if (writes) pthread_mutex_unlock(&writer);
    return status;
}

static qp_status script(database *self, const char *sql, qp_error *err) {
    sqlite3 *db = ((sqlite_database *)self)->db;
    return check(db, sqlite3_exec(db, sql, NULL, NULL, NULL), err);
}

static void close_database(database *self) {
    for (size_t i = 0; i < KEPT_STATEMENTS; i++) sqlite3_finalize(((sqlite_database *)self)->kept[i]);
    sqlite3_close(((sqlite_database *)self)->db);
    free(self);
}

static const database_driver driver = {
    .dialect = {.now = "CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER)",
                .serial = "INTEGER PRIMARY KEY AUTOINCREMENT",
                .skip_locked = " ",
                .list = "(SELECT value FROM json_each($1))",
                .begin_migration = "BEGIN IMMEDIATE",
                .read_version = "PRAGMA user_version",
                .write_version = "PRAGMA user_version = "},
    .query = query,
    .script = script,
    .close = close_database,
};

static qp_status open_file(sqlite_database *self, const char *path, qp_error *err) {
    const int code = sqlite3_open_v2(path, &self->db, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, NULL);
    QP_TRY(check(self->db, code, err));
    sqlite3_busy_timeout(self->db, BUSY_TIMEOUT_MS);
    /* With less than FULL, a commit to the log may not survive a loss of power. */
    return script(&self->base, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA temp_store = MEMORY", err);
}

qp_status database_open_sqlite(const char *path, database **out, qp_error *err) {
    *out = NULL;
    sqlite_database *self = calloc(1, sizeof *self);
    if (!self) return QP_FAIL_MEMORY(err);
    self->base.driver = &driver;
    const qp_status status = open_file(self, path, err);
    if (status == QP_OK)
        *out = &self->base;
    else
        close_database(&self->base);
    return status;
}
