#include "server/http/job_routes.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "core/base/error.h"
#include "proto/options/options.h"
#include "server/http/download.h"
#include "server/http/reply.h"

#define MAX_WAIT_SECONDS 300.0
#define DEFAULT_PAGE 50
#define MAX_PAGE 1000
#define LONG_REPORT_BYTES 16384

/* ---- One job, and its result ---- */

qp_status take_wait_parameter(request *self, const char *key, const char *value, qp_error *err) {
    if (strcmp(key, "wait") != 0)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "unknown parameter '%.64s'; this route takes only wait", key);
    double seconds = 0;
    QP_TRY(qp_parse_number(key, value ? value : "", &seconds, err));
    if (seconds < 0) return QP_FAIL(err, QP_ERR_ARGUMENT, "wait must be 0 or more seconds, not '%s'", value);
    self->waiter.deadline =
        uv_now(self->call.service->backend.loop) + (uint64_t)(fmin(seconds, MAX_WAIT_SECONDS) * 1000);
    return QP_OK;
}

/* A wait also outlasts a short outage of the database. */
static bool keep_waiting(request *self) {
    const service_call *call = &self->call;
    return (call->result == CALL_OK || call->result == CALL_FAULT) && !job_has_ended(&call->job) && request_wait(self);
}

static service_call *look_at_job(request *self, request_step *then) {
    self->waiter.id = self->call.job.id;
    waiters_prepare(&self->server->waiters, &self->waiter);
    return request_defer(self, then);
}

static json_t *found_to_json(const service_call *call) {
    return job_to_json(&call->job);
}

static void on_job(request *self) {
    if (keep_waiting(self) || reply_if_call_failed(self)) return;
    const char *report = self->call.job.outcome.report;
    if (report && strlen(report) > LONG_REPORT_BYTES)
        reply_large_json(self, found_to_json);
    else
        reply_json(self, MHD_HTTP_OK, found_to_json(&self->call));
}

void answer_job(request *self) {
    service_get(look_at_job(self, on_job));
}

static void on_result(request *self) {
    const job *found = &self->call.job;
    if (keep_waiting(self) || reply_if_call_failed(self)) return;
    switch (found->state) {
    case JOB_DONE: download_reply(self); break;
    case JOB_FAILED: reply_problem(self, PROBLEM_NO_RESULT, "the job failed: %s", found->outcome.error_detail); break;
    case JOB_CANCELLED: reply_problem(self, PROBLEM_NO_RESULT, "the job was cancelled"); break;
    case JOB_QUEUED:
    case JOB_RUNNING: reply_problem(self, PROBLEM_NOT_READY, "the job is still %s", job_state_name(found->state));
    }
}

void answer_result(request *self) {
    service_get_result(look_at_job(self, on_result));
}

/* ---- The list ---- */

/* A page's `next` is a serial number, which unlike an id still marks the place after its job is deleted. */
static qp_status take_cursor(service_call *call, const char *text, qp_error *err) {
    if (job_id_parse(text, strlen(text), &call->job.id)) return QP_OK;
    call->job.id = (job_id){0};
    if (qp_parse_integer("after", text, 1, INT64_MAX, &call->filter.before_serial, NULL) == QP_OK) return QP_OK;
    return QP_FAIL(err, QP_ERR_ARGUMENT, "after must be a page's 'next' or a job's id, not '%.64s'", text);
}

qp_status take_list_parameter(request *self, const char *key, const char *value, qp_error *err) {
    queue_filter *filter = &self->call.filter;
    const char *text = value ? value : "";
    if (strcmp(key, "limit") == 0) return qp_parse_integer(key, text, 1, INT32_MAX, &filter->limit, err);
    if (strcmp(key, "after") == 0) return take_cursor(&self->call, text, err);
    if (strcmp(key, "brief") == 0) return qp_parse_switch(key, value, &filter->without_reports, err);
    if (strcmp(key, "state") != 0)
        return QP_FAIL(err, QP_ERR_ARGUMENT,
                       "unknown parameter '%.64s'; this route takes state, limit, after and brief", key);
    unsigned state = 0;
    QP_TRY(qp_parse_choice(key, text, JOB_STATE_CHOICES, &state, err));
    filter->by_state = true;
    filter->state = (job_state)state;
    return QP_OK;
}

static json_t *page_to_json(const service_call *call) {
    const job_list *page = &call->page;
    const size_t limit = (size_t)call->filter.limit - 1;
    json_t *jobs = json_array();
    for (size_t i = 0; i < page->count && i < limit; i++) {
        if (json_array_append_new(jobs, job_to_json(&page->items[i])) == 0) continue;
        json_decref(jobs);
        return NULL;
    }
    json_t *next = page->count > limit ? json_sprintf("%" PRId64, page->items[limit - 1].serial) : json_null();
    return json_pack("{s:o, s:o}", "jobs", jobs, "next", next);
}

static void on_list(request *self) {
    if (!reply_if_call_failed(self)) reply_large_json(self, page_to_json);
}

void answer_list(request *self) {
    int64_t *limit = &self->call.filter.limit;
    if (*limit == 0) *limit = DEFAULT_PAGE;
    if (*limit > MAX_PAGE) *limit = MAX_PAGE;
    ++*limit; /* the extra row tells whether there is a next page */
    service_list(request_defer(self, on_list));
}

static void on_measured(request *self) {
    if (reply_if_call_failed(self)) return;
    const queue_depth *depth = &self->call.depth;
    reply_json(self, MHD_HTTP_OK,
               json_pack("{s:I, s:I, s:f, s:I, s:I}", "queued", (json_int_t)depth->queued, "running",
                         (json_int_t)depth->running, "oldest_wait_seconds", (double)depth->oldest_wait_ms / 1000,
                         "max_queue", (json_int_t)self->call.service->backend.settings.max_queue, "max_upload",
                         (json_int_t)self->server->settings.max_upload));
}

void answer_queue(request *self) {
    service_measure(request_defer(self, on_measured));
}

/* ---- Cancelling and deleting ---- */

static void on_removed(request *self) {
    if (reply_if_call_failed(self)) return;
    if (self->call.erased)
        reply_empty(self, MHD_HTTP_NO_CONTENT);
    else
        reply_json(self, MHD_HTTP_OK, job_to_json(&self->call.job));
}

void answer_delete(request *self) {
    service_remove(request_defer(self, on_removed));
}
