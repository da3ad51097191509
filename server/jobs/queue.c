#include "server/jobs/queue.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "proto/options/options.h"
#include "proto/quadpress.h"
#include "server/base/text.h"

/* In the order in which take_job() reads them. */
#define COLUMNS_BUT_REPORT                                                                                             \
    " id, name, task, options, result_format, priority, client, idempotency_key, input_bytes, input_sha256,"           \
    " may_reuse, serial, state, attempts, claim, node, created, started, finished, stage, permille, result_bytes,"     \
    " reused_from, error_code, error_detail,"
#define WHOLE_JOB COLUMNS_BUT_REPORT " report "
#define BRIEF_JOB COLUMNS_BUT_REPORT " NULL "
#define HELD_BY_CLAIM " WHERE id = $1 AND claim = $2 AND state = 'running'"

/* ---- Rows ---- */

static void read_text(const char *cell, char *out, size_t capacity) {
    text_clean(out, capacity, cell, cell ? strlen(cell) : 0);
}

#define READ_TEXT(field) read_text(*cells++, (field), sizeof(field))
#define READ_NUMBER(field) ((field) = database_cell_number(*cells++))

static job_state read_state(const char *cell) {
    unsigned place = JOB_FAILED;
    (void)qp_parse_choice("state", cell ? cell : "", JOB_STATE_CHOICES, &place, NULL); /* the schema allows no other */
    return (job_state)place;
}

static bool take_job(void *user, const char *const *cells) {
    job_list *rows = user;
    if (!QP_PUSH(rows, (job){0})) return false;
    job *out = &rows->items[rows->count - 1];
    READ_TEXT(out->id.text);
    READ_TEXT(out->name);
    READ_TEXT(out->task);
    READ_TEXT(out->options);
    READ_TEXT(out->result_format);
    READ_NUMBER(out->priority);
    READ_TEXT(out->client);
    READ_TEXT(out->idempotency_key);
    READ_NUMBER(out->input_bytes);
    READ_TEXT(out->input_sha256);
    READ_NUMBER(out->may_reuse);
    READ_NUMBER(out->serial);
    out->state = read_state(*cells++);
    READ_NUMBER(out->attempts);
    READ_NUMBER(out->claim);
    READ_TEXT(out->node);
    READ_NUMBER(out->created);
    READ_NUMBER(out->started);
    READ_NUMBER(out->finished);
    READ_TEXT(out->progress.stage);
    READ_NUMBER(out->progress.permille);
    READ_NUMBER(out->outcome.result_bytes);
    READ_TEXT(out->outcome.reused_from.text);
    READ_TEXT(out->outcome.error_code);
    READ_TEXT(out->outcome.error_detail);
    out->outcome.report = *cells ? strdup(*cells) : NULL;
    return !*cells || out->outcome.report;
}

static sql_value text_or_null(const char *text) {
    return SQL_TEXT(*text ? text : NULL);
}

static queue_result result_of(qp_status status) {
    return status == QP_OK ? QUEUE_OK : QUEUE_FAULT;
}

/* The rows of a statement that fails afterwards, as at its commit, are taken back. */
static queue_result query_jobs(database *db, const char *sql, const sql_value *values, job_list *out, qp_error *err) {
    const size_t before = out->count;
    const qp_status status = database_query(db, sql, values, (row_reader){take_job, out}, err);
    while (status != QP_OK && out->count > before) job_release(&out->items[--out->count]);
    return result_of(status);
}

/* For a statement that gives at most one job. `out` may be NULL, and `values` may point into it. */
static queue_result query_job(database *db, const char *sql, const sql_value *values, job *out, qp_error *err) {
    job_list rows = {0};
    queue_result result = query_jobs(db, sql, values, &rows, err);
    if (result == QUEUE_OK && rows.count == 0) result = QUEUE_MISS;
    if (result == QUEUE_OK && out) {
        job_release(out);
        *out = rows.items[--rows.count];
    }
    job_list_release(&rows);
    return result;
}

/* ---- For clients ---- */

queue_result queue_add(database *db, job *entry, int64_t max_queued, qp_error *err) {
    const job_outcome *outcome = &entry->outcome;
    return query_job(
        db,
        "INSERT INTO jobs (id, name, task, options, result_format, priority, client, idempotency_key, input_bytes,"
        "  input_sha256, may_reuse, state, report, result_bytes, reused_from, result_version, created, started, "
        "finished)"
        " SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, {now},"
        "  CASE WHEN $12 = 'done' THEN {now} END, CASE WHEN $12 = 'done' THEN {now} END"
        " WHERE (SELECT count(*) FROM jobs WHERE state = 'queued') < $17"
        " ON CONFLICT (client, idempotency_key) WHERE idempotency_key IS NOT NULL DO NOTHING RETURNING" WHOLE_JOB,
        SQL_VALUES(SQL_TEXT(entry->id.text), SQL_TEXT(entry->name), SQL_TEXT(entry->task), SQL_TEXT(entry->options),
                   SQL_TEXT(entry->result_format), SQL_NUMBER(entry->priority), SQL_TEXT(entry->client),
                   text_or_null(entry->idempotency_key), SQL_NUMBER(entry->input_bytes),
                   text_or_null(entry->input_sha256), SQL_NUMBER(entry->may_reuse),
                   SQL_TEXT(job_state_name(outcome->report ? JOB_DONE : JOB_QUEUED)), SQL_TEXT(outcome->report),
                   SQL_NUMBER(outcome->result_bytes), text_or_null(outcome->reused_from.text),
                   SQL_TEXT(outcome->report ? QP_VERSION : NULL), SQL_NUMBER(max_queued)),
        entry, err);
}

queue_result queue_get(database *db, const job_id *id, job *out, qp_error *err) {
    return query_job(db, "SELECT" WHOLE_JOB "FROM jobs WHERE id = $1", SQL_VALUES(SQL_TEXT(id->text)), out, err);
}

queue_result queue_get_by_key(database *db, const job *like, job *out, qp_error *err) {
    if (!like->idempotency_key[0]) return QUEUE_MISS;
    return query_job(db, "SELECT" WHOLE_JOB "FROM jobs WHERE client = $1 AND idempotency_key = $2",
                     SQL_VALUES(SQL_TEXT(like->client), SQL_TEXT(like->idempotency_key)), out, err);
}

queue_result queue_get_twin(database *db, const job *like, job *out, qp_error *err) {
    return query_job(
        db,
        "SELECT" WHOLE_JOB "FROM jobs WHERE input_sha256 = $1 AND state = 'done' AND task = $2"
        " AND options = $3 AND result_version = $4 ORDER BY serial DESC LIMIT 1",
        SQL_VALUES(SQL_TEXT(like->input_sha256), SQL_TEXT(like->task), SQL_TEXT(like->options), SQL_TEXT(QP_VERSION)),
        out, err);
}

queue_result queue_list(database *db, const queue_filter *filter, job_list *out, qp_error *err) {
    char sql[640] = "";
    text_append(sql, sizeof sql, "SELECT %s FROM jobs WHERE serial < $1 AND %s ORDER BY serial DESC LIMIT $3",
                filter->without_reports ? BRIEF_JOB : WHOLE_JOB, filter->by_state ? "state = $2" : "$2 IS NULL");
    return query_jobs(db, sql,
                      SQL_VALUES(SQL_NUMBER(filter->before_serial ? filter->before_serial : INT64_MAX),
                                 SQL_TEXT(filter->by_state ? job_state_name(filter->state) : NULL),
                                 SQL_NUMBER(filter->limit)),
                      out, err);
}

queue_result queue_measure(database *db, queue_depth *out, qp_error *err) {
    int64_t row[3] = {0};
    const qp_status status =
        database_numbers(db,
                         "SELECT (SELECT count(*) FROM jobs WHERE state = 'queued'),"
                         " (SELECT count(*) FROM jobs WHERE state = 'running'),"
                         " (SELECT {now} - created FROM jobs WHERE state = 'queued' ORDER BY serial LIMIT 1)",
                         NULL, row, 3, err);
    *out = (queue_depth){.queued = row[0], .running = row[1], .oldest_wait_ms = row[2]};
    return result_of(status);
}

queue_result queue_cancel(database *db, const job_id *id, job *out, qp_error *err) {
    return query_job(db,
                     "UPDATE jobs SET state = 'cancelled', finished = {now}"
                     " WHERE id = $1 AND state IN ('queued', 'running') RETURNING" BRIEF_JOB,
                     SQL_VALUES(SQL_TEXT(id->text)), out, err);
}

queue_result queue_erase(database *db, const job_id *id, job *out, qp_error *err) {
    return query_job(db, "DELETE FROM jobs WHERE id = $1 AND finished IS NOT NULL RETURNING" BRIEF_JOB,
                     SQL_VALUES(SQL_TEXT(id->text)), out, err);
}

/* ---- For workers ---- */

/* Rows are chosen in a materialised table, because a plain subquery may be run again, and then passes its LIMIT. */
#define CHOOSE(condition, change)                                                                                      \
    "WITH chosen AS MATERIALIZED (SELECT serial FROM jobs WHERE " condition " {skip_locked}) " change                  \
    " WHERE serial IN (SELECT serial FROM chosen) RETURNING" BRIEF_JOB

queue_result queue_claim(database *db, const claimant *who, job *out, qp_error *err) {
    return query_job(db,
                     CHOOSE("state = 'queued' AND due <= {now} AND '|' || $1 || '|' LIKE '%|' || task || '|%'"
                            " ORDER BY priority DESC, serial LIMIT 1",
                            "UPDATE jobs SET state = 'running', attempts = attempts + 1, claim = claim + 1, node = $2,"
                            " started = {now}, lease_ends = {now} + $3, stage = NULL, permille = 0"),
                     SQL_VALUES(SQL_TEXT(who->tasks), SQL_TEXT(who->node), SQL_NUMBER(who->lease_ms)), out, err);
}

queue_result queue_renew(database *db, const job *held, int64_t lease_ms, qp_error *err) {
    return query_job(
        db, "UPDATE jobs SET lease_ends = {now} + $3, stage = $4, permille = $5" HELD_BY_CLAIM " RETURNING" BRIEF_JOB,
        SQL_VALUES(SQL_TEXT(held->id.text), SQL_NUMBER(held->claim), SQL_NUMBER(lease_ms),
                   text_or_null(held->progress.stage), SQL_NUMBER(held->progress.permille)),
        NULL, err);
}

queue_result queue_finish(database *db, const job *held, qp_error *err) {
    const job_outcome *outcome = &held->outcome;
    const sql_value id = SQL_TEXT(held->id.text), claim = SQL_NUMBER(held->claim),
                    state = SQL_TEXT(job_state_name(outcome->report ? JOB_DONE : JOB_FAILED));
    const queue_result result =
        query_job(db,
                  "UPDATE jobs SET state = $3, report = $4, result_bytes = $5, result_version = $6, reused_from = $7,"
                  " error_code = $8, error_detail = $9, finished = {now}" HELD_BY_CLAIM " RETURNING" BRIEF_JOB,
                  SQL_VALUES(id, claim, state, SQL_TEXT(outcome->report), SQL_NUMBER(outcome->result_bytes),
                             SQL_TEXT(QP_VERSION), text_or_null(outcome->reused_from.text),
                             text_or_null(outcome->error_code), text_or_null(outcome->error_detail)),
                  NULL, err);
    if (result != QUEUE_MISS) return result;
    return query_job(db, "SELECT" BRIEF_JOB "FROM jobs WHERE id = $1 AND claim = $2 AND state = $3",
                     SQL_VALUES(id, claim, state), NULL, err);
}

queue_result queue_requeue(database *db, const job *held, bool refund, int64_t delay_ms, qp_error *err) {
    return query_job(db,
                     "UPDATE jobs SET state = 'queued', started = NULL, attempts = attempts - $3, due = {now} + $4,"
                     " error_code = $5, error_detail = $6" HELD_BY_CLAIM " RETURNING" BRIEF_JOB,
                     SQL_VALUES(SQL_TEXT(held->id.text), SQL_NUMBER(held->claim), SQL_NUMBER(refund),
                                SQL_NUMBER(delay_ms), text_or_null(held->outcome.error_code),
                                text_or_null(held->outcome.error_detail)),
                     NULL, err);
}

/* ---- For upkeep ---- */

/* NULL when memory ran out: a list that lacked an id could cost that job its files. */
static char *list_ids(const job_id *ids, size_t count) {
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++) json_array_append_new(list, json_string(ids[i].text));
    char *text = json_array_size(list) == count ? json_dumps(list, JSON_ONE_LINE) : NULL;
    json_decref(list);
    return text;
}

queue_result queue_recover(database *db, recovery which, job_list *out, qp_error *err) {
    static const char sql[] = CHOOSE(
        "state = 'running' AND ($2 = 1 OR lease_ends < {now}) AND id NOT IN {list}",
        "UPDATE jobs SET state = CASE WHEN attempts < $3 THEN 'queued' ELSE 'failed' END,"
        " started = CASE WHEN attempts >= $3 THEN started END, finished = CASE WHEN attempts >= $3 THEN {now} END,"
        " error_code = 'server_lost', error_detail = 'the server ' || coalesce(node || ' ', '') ||"
        " 'died or fell silent while it ran this job (attempt ' || attempts || ' of ' || $3 || ')'");
    char *spared = list_ids(which.spared, which.spared_count);
    if (!spared) return result_of(QP_FAIL_MEMORY(err));
    const queue_result result = query_jobs(
        db, sql, SQL_VALUES(SQL_TEXT(spared), SQL_NUMBER(which.all), SQL_NUMBER(JOB_MAX_ATTEMPTS)), out, err);
    free(spared);
    return result;
}

queue_result queue_expire(database *db, int64_t keep_ms, int64_t limit, job_list *out, qp_error *err) {
    return query_jobs(db, CHOOSE("finished < {now} - $1 LIMIT $2", "DELETE FROM jobs"),
                      SQL_VALUES(SQL_NUMBER(keep_ms), SQL_NUMBER(limit)), out, err);
}

queue_result queue_get_many(database *db, const job_id *ids, size_t count, job_list *out, qp_error *err) {
    char *list = list_ids(ids, count);
    if (!list) return result_of(QP_FAIL_MEMORY(err));
    const queue_result result =
        query_jobs(db, "SELECT" BRIEF_JOB "FROM jobs WHERE id IN {list}", SQL_VALUES(SQL_TEXT(list)), out, err);
    free(list);
    return result;
}

static bool take_id(void *user, const char *const *cells) {
    job_id *out = user;
    READ_TEXT(out->text);
    return true;
}

queue_result queue_get_folder(database *db, job_id *out, qp_error *err) {
    *out = (job_id){0};
    const qp_status status =
        database_query(db, "SELECT value FROM facts WHERE name = 'folder_id'", NULL, (row_reader){take_id, out}, err);
    return status == QP_OK && !out->text[0] ? QUEUE_MISS : result_of(status);
}

queue_result queue_set_folder(database *db, const job_id *id, qp_error *err) {
    return result_of(database_query(db, "INSERT INTO facts VALUES ('folder_id', $1) ON CONFLICT DO NOTHING",
                                    SQL_VALUES(SQL_TEXT(id->text)), (row_reader){0}, err));
}
