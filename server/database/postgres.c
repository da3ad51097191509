#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/clock.h"
#include "core/base/error.h"
#include "server/database/database.h"
#include "server/database/libpq.h"

#define ANSWER_MS 15000
/* After a failure, calls fail at once for this long. Else each of a line of them would wait out its own time. */
#define PAUSE_MS 250
#define LISTEN_MS 100
#define INT8_OID 20U
#define TEXT_OID 25U

typedef struct postgres_database {
    database base;
    libpq pq;
    char *url;
    PGconn *connection; /* NULL between connections */
    bool listening;
    double paused_until_ms;
    qp_error pause_cause;
} postgres_database;

/* ---- The connection ---- */

static void disconnect(database *base) {
    postgres_database *self = (postgres_database *)base;
    if (self->connection) self->pq.PQfinish(self->connection);
    self->connection = NULL;
    self->listening = false;
}

/* The lines after a message's first are advice, or quote the row. */
static qp_status fail(const char *message, qp_error *err) {
    return QP_FAIL(err, QP_ERR_IO, "the job database failed: %.*s", (int)strcspn(message, "\n"), message);
}

static qp_status fail_while_paused(const postgres_database *self, qp_error *err) {
    return QP_FAIL(err, QP_ERR_IO, "%s", self->pause_cause.message);
}

/* A NULL `message` takes libpq's. */
static qp_status give_up_connection(postgres_database *self, const char *message, qp_error *err) {
    (void)fail(message ? message : self->pq.PQerrorMessage(self->connection), &self->pause_cause);
    self->paused_until_ms = qp_now_ms() + PAUSE_MS;
    disconnect(&self->base);
    return fail_while_paused(self, err);
}

static bool await_socket(const postgres_database *self, short events, int timeout_ms) {
    struct pollfd watched = {.fd = self->pq.PQsocket(self->connection), .events = events};
    return poll(&watched, 1, timeout_ms) > 0;
}

/* A server that has gone down has said so. Finding that out now spares a statement whose fate nobody would know. */
static bool is_alive(const postgres_database *self) {
    while (self->pq.PQstatus(self->connection) == CONNECTION_OK && await_socket(self, POLLIN, 0))
        if (!self->pq.PQconsumeInput(self->connection)) return false;
    return self->pq.PQstatus(self->connection) == CONNECTION_OK;
}

static void drop_notice(void *user, const char *message) {
    (void)user, (void)message;
}

static qp_status connect_anew(postgres_database *self, qp_error *err) {
    /* The URL overrides what stands before it. */
    const char *const keys[] = {
        "connect_timeout",           "keepalives_idle", "keepalives_interval", "keepalives_count",
        "fallback_application_name", "dbname",          "client_encoding",     NULL};
    const char *const values[] = {"5", "15", "5", "3", "quadpress", self->url, "UTF8", NULL};
    const libpq *pq = &self->pq;
    self->connection = pq->PQconnectdbParams(keys, values, 1);
    if (pq->PQstatus(self->connection) != CONNECTION_OK || pq->PQsetnonblocking(self->connection, 1) != 0)
        return give_up_connection(self, NULL, err);
    pq->PQsetNoticeProcessor(self->connection, drop_notice, NULL);
    const char *encoding = pq->PQparameterStatus(self->connection, "server_encoding");
    if (encoding && strcmp(encoding, "UTF8") != 0 && strcmp(encoding, "SQL_ASCII") != 0)
        return give_up_connection(self, "its encoding cannot hold every name; create it with ENCODING 'UTF8'", err);
    return QP_OK;
}

/* A transaction must fail with its connection, and not carry on over a new one. */
static qp_status ensure_connection(postgres_database *self, qp_error *err) {
    if (self->connection && (self->pq.PQtransactionStatus(self->connection) != PQTRANS_IDLE || is_alive(self)))
        return QP_OK;
    disconnect(&self->base);
    return qp_now_ms() < self->paused_until_ms ? fail_while_paused(self, err) : connect_anew(self, err);
}

/* ---- Statements ---- */

static qp_status await_result(postgres_database *self, double deadline_ms, qp_error *err) {
    const libpq *pq = &self->pq;
    for (bool late = false;;) {
        const int unsent = pq->PQflush(self->connection);
        if (unsent < 0) return give_up_connection(self, NULL, err);
        if (!unsent && !pq->PQisBusy(self->connection)) return QP_OK;
        if (late) return give_up_connection(self, "it did not answer in time", err);
        const double left_ms = deadline_ms - qp_now_ms();
        late = left_ms <= 0;
        await_socket(self, unsent ? POLLIN | POLLOUT : POLLIN, (int)fmax(0, fmin(left_ms + 1, ANSWER_MS)));
        if (!pq->PQconsumeInput(self->connection)) return give_up_connection(self, NULL, err);
    }
}

static qp_status take_result(const libpq *pq, const PGresult *result, row_reader rows, qp_error *err) {
    const ExecStatusType kind = pq->PQresultStatus(result);
    if (kind != PGRES_TUPLES_OK && kind != PGRES_COMMAND_OK) return fail(pq->PQresultErrorMessage(result), err);
    for (int row = 0; rows.take && row < pq->PQntuples(result); row++) {
        const char *cells[DATABASE_MAX_COLUMNS] = {0};
        for (int i = 0; i < pq->PQnfields(result) && i < DATABASE_MAX_COLUMNS; i++)
            if (!pq->PQgetisnull(result, row, i)) cells[i] = pq->PQgetvalue(result, row, i);
        if (!rows.take(rows.user, cells)) return QP_FAIL_MEMORY(err);
    }
    return QP_OK;
}

/* Reads to the end even after a failure, which leaves the connection ready for the next statement. */
static qp_status collect(postgres_database *self, double deadline_ms, row_reader rows, qp_error *err) {
    for (qp_status status = QP_OK;;) {
        QP_TRY(await_result(self, deadline_ms, status == QP_OK ? err : NULL));
        PGresult *result = self->pq.PQgetResult(self->connection);
        if (!result) return status;
        if (status == QP_OK) status = take_result(&self->pq, result, rows, err);
        self->pq.PQclear(result);
    }
}

static qp_status query(database *base, const char *sql, const sql_value *values, row_reader rows, qp_error *err) {
    postgres_database *self = (postgres_database *)base;
    QP_TRY(ensure_connection(self, err));
    char numbers[DATABASE_MAX_VALUES][24];
    const char *texts[DATABASE_MAX_VALUES] = {0};
    Oid types[DATABASE_MAX_VALUES] = {0};
    int count = 0;
    for (; count < DATABASE_MAX_VALUES && values[count].type != SQL_VALUE_END; count++) {
        const bool is_text = values[count].type == SQL_VALUE_TEXT;
        snprintf(numbers[count], sizeof numbers[count], "%" PRId64, values[count].number);
        texts[count] = is_text ? values[count].text : numbers[count];
        types[count] = is_text ? TEXT_OID : INT8_OID;
    }
    if (!self->pq.PQsendQueryParams(self->connection, sql, count, types, texts, NULL, NULL, 0))
        return give_up_connection(self, NULL, err);
    return collect(self, qp_now_ms() + ANSWER_MS, rows, err);
}

static qp_status script(database *base, const char *sql, qp_error *err) {
    postgres_database *self = (postgres_database *)base;
    QP_TRY(ensure_connection(self, err));
    if (!self->pq.PQsendQuery(self->connection, sql)) return give_up_connection(self, NULL, err);
    return collect(self, INFINITY, (row_reader){0}, err);
}

/* ---- Notices ---- */

static qp_status begin_listening(postgres_database *self, const char *channel, row_reader notices, qp_error *err) {
    char sql[80];
    snprintf(sql, sizeof sql, "LISTEN %s", channel);
    QP_TRY(database_query(&self->base, sql, NULL, (row_reader){0}, err));
    self->listening = true;
    return notices.take(notices.user, (const char *[]){NULL}) ? QP_OK : QP_FAIL_MEMORY(err);
}

static qp_status listen_on(database *base, const char *channel, row_reader notices, qp_error *err) {
    postgres_database *self = (postgres_database *)base;
    if (!self->listening) return begin_listening(self, channel, notices, err);
    await_socket(self, POLLIN, LISTEN_MS);
    if (!is_alive(self)) return give_up_connection(self, NULL, err);
    for (bool taken = true;;) {
        PGnotify *notice = self->pq.PQnotifies(self->connection);
        if (!notice) return taken ? QP_OK : QP_FAIL_MEMORY(err);
        taken = taken && notices.take(notices.user, (const char *[]){notice->extra});
        self->pq.PQfreemem(notice);
    }
}

/* ---- Opening ---- */

static void close_database(database *base) {
    disconnect(base);
    free(((postgres_database *)base)->url);
    free(base);
}

static const database_driver driver = {
    .dialect = {.now = "CAST(extract(epoch FROM statement_timestamp()) * 1000 AS BIGINT)",
                .serial = "BIGINT GENERATED BY DEFAULT AS IDENTITY PRIMARY KEY",
                .skip_locked = "FOR UPDATE SKIP LOCKED",
                .list = "(SELECT json_array_elements_text(CAST($1 AS json)))",
                /* The lock's number is "quad" in ASCII. */
                .begin_migration = "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock(1903518052);"
                                   "CREATE TABLE IF NOT EXISTS schema_version AS SELECT 0 AS version",
                .read_version = "SELECT version FROM schema_version",
                .write_version = "UPDATE schema_version SET version = ",
                .is_shared = true},
    .query = query,
    .script = script,
    .listen = listen_on,
    .rest = disconnect,
    .close = close_database,
};

/* libpq's own complaint would quote the URL. A bare '@' or '/' in a password makes it read the rest of the password
 * as the host, the port or the database, which later messages would show. */
static qp_status check_url(const libpq *pq, const char *url, qp_error *err) {
    const char *scheme_end = strstr(url, "://"), *rest = scheme_end ? scheme_end + 3 : url;
    const char *last_at = memrchr(rest, '@', strcspn(rest, "?"));
    PQconninfoOption *parts = pq->PQconninfoParse(url, NULL);
    const bool sound = parts && (!last_at || last_at == rest + strcspn(rest, "@/"));
    pq->PQconninfoFree(parts);
    if (sound) return QP_OK;
    return QP_FAIL(err, QP_ERR_ARGUMENT,
                   "the URL is not like postgresql://USER:PASSWORD@HOST:PORT/NAME, with '@', '/' and '%%' in a "
                   "password written as %%40, %%2F and %%25");
}

qp_status database_open_postgres(const char *url, database **out, qp_error *err) {
    *out = NULL;
    libpq pq = {0};
    QP_TRY(libpq_load(&pq, err));
    QP_TRY(check_url(&pq, url, err));
    postgres_database *self = malloc(sizeof *self);
    char *copy = self ? strdup(url) : NULL;
    if (!copy) {
        free(self);
        return QP_FAIL_MEMORY(err);
    }
    *self = (postgres_database){.base.driver = &driver, .pq = pq, .url = copy};
    *out = &self->base;
    return QP_OK;
}
