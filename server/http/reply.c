#include "server/http/reply.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "server/base/text.h"

/* Clients switch on the codes: never rename one. */
static const struct {
    unsigned status;
    const char *code;
    const char *retry_after; /* in seconds */
} problems[] = {
    [PROBLEM_BAD_REQUEST] = {400, "bad_request", NULL},
    [PROBLEM_BAD_OPTION] = {400, "bad_option", NULL},
    [PROBLEM_BAD_FORM] = {400, "bad_form", NULL},
    [PROBLEM_EMPTY_UPLOAD] = {400, "empty_upload", NULL},
    [PROBLEM_UNAUTHORIZED] = {401, "unauthorized", NULL},
    [PROBLEM_FOREIGN_HOST] = {403, "foreign_host", NULL},
    [PROBLEM_FOREIGN_ORIGIN] = {403, "foreign_origin", NULL},
    [PROBLEM_NO_ROUTE] = {404, "not_found", NULL},
    [PROBLEM_NO_JOB] = {404, "job_not_found", NULL},
    [PROBLEM_METHOD] = {405, "method_not_allowed", NULL},
    [PROBLEM_NOT_READY] = {409, "not_ready", "1"},
    [PROBLEM_NO_RESULT] = {409, "no_result", NULL},
    [PROBLEM_TOO_LARGE] = {413, "upload_too_large", "60"},
    [PROBLEM_KEY_TAKEN] = {422, "idempotency_key_taken", NULL},
    [PROBLEM_QUEUE_FULL] = {429, "queue_full", "2"},
    [PROBLEM_TOO_MANY_UPLOADS] = {429, "too_many_uploads", "2"},
    [PROBLEM_UNAVAILABLE] = {503, "unavailable", "2"},
    [PROBLEM_STOPPING] = {503, "shutting_down", "2"},
    [PROBLEM_DISK_FULL] = {503, "disk_full", "30"},
};

void reply_header(request *self, const char *name, const char *value) {
    if (self->response) mhd.add_response_header(self->response, name, value);
}

void reply_text(request *self, unsigned status, const char *type, char *text, size_t size) {
    struct MHD_Response *response = text ? mhd.create_response_from_buffer(size, text, MHD_RESPMEM_MUST_FREE) : NULL;
    if (!response) free(text);
    request_set_reply(self, status, response);
    reply_header(self, MHD_HTTP_HEADER_CONTENT_TYPE, type);
    reply_header(self, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store");
}

/* The text ends in a newline, for the sake of terminals. */
static void reply_line(request *self, unsigned status, const char *type, char *text) {
    const size_t length = text ? strlen(text) : 0;
    if (text) text[length] = '\n';
    reply_text(self, status, type, text, length + 1);
}

static void reply_typed(request *self, unsigned status, const char *type, json_t *body) {
    reply_line(self, status, type, json_dumps(body, JSON_READABLE));
    json_decref(body);
}

static void on_json_written(request *self) {
    reply_line(self, MHD_HTTP_OK, "application/json", self->call.text);
    self->call.text = NULL;
}

void reply_large_json(request *self, json_t *(*make)(const service_call *call)) {
    service_write_json(request_defer(self, on_json_written), make);
}

void reply_json(request *self, unsigned status, json_t *body) {
    reply_typed(self, status, "application/json", body);
}

void reply_empty(request *self, unsigned status) {
    request_set_reply(self, status, mhd.create_response_from_buffer(0, NULL, MHD_RESPMEM_PERSISTENT));
}

void reply_problem(request *self, problem kind, const char *format, ...) {
    char raw[512], detail[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    text_clean(detail, sizeof detail, raw, strlen(raw));

    const unsigned status = problems[kind].status;
    reply_typed(self, status, "application/problem+json",
                json_pack("{s:s, s:i, s:s, s:s}", "title", mhd.get_reason_phrase_for(status), "status", (int)status,
                          "code", problems[kind].code, "detail", detail));
    if (problems[kind].retry_after) reply_header(self, MHD_HTTP_HEADER_RETRY_AFTER, problems[kind].retry_after);
}

bool reply_if_call_failed(request *self) {
    const service_call *call = &self->call;
    switch (call->result) {
    case CALL_OK: return false;
    case CALL_NO_JOB: reply_problem(self, PROBLEM_NO_JOB, "there is no job %s", call->job.id.text); break;
    case CALL_FAULT: reply_problem(self, PROBLEM_UNAVAILABLE, "%s", call->error.message); break;
    case CALL_DISK_FULL: reply_problem(self, PROBLEM_DISK_FULL, "%s", call->error.message); break;
    case CALL_QUEUE_FULL:
        reply_problem(self, PROBLEM_QUEUE_FULL, "the queue is at this server's limit of %" PRId64 " waiting jobs",
                      call->service->backend.settings.max_queue);
        break;
    case CALL_KEY_TAKEN:
        reply_problem(self, PROBLEM_KEY_TAKEN, "this Idempotency-Key came before with another file or other options");
    }
    return true;
}
