#include "server/http/reply.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "server/base/text.h"

#define RETRY_SECONDS "2"

/* Clients switch on the codes: never rename one. */
static const struct {
    unsigned status;
    const char *code;
} problems[] = {
    [PROBLEM_BAD_REQUEST] = {400, "bad_request"},   [PROBLEM_BAD_OPTION] = {400, "bad_option"},
    [PROBLEM_BAD_FORM] = {400, "bad_form"},         [PROBLEM_EMPTY_UPLOAD] = {400, "empty_upload"},
    [PROBLEM_NO_ROUTE] = {404, "not_found"},        [PROBLEM_NO_JOB] = {404, "job_not_found"},
    [PROBLEM_METHOD] = {405, "method_not_allowed"}, [PROBLEM_NOT_READY] = {409, "not_ready"},
    [PROBLEM_NO_RESULT] = {409, "no_result"},       [PROBLEM_TOO_LARGE] = {413, "upload_too_large"},
    [PROBLEM_UNAVAILABLE] = {503, "unavailable"},   [PROBLEM_STOPPING] = {503, "shutting_down"},
};

void reply_header(request *self, const char *name, const char *value) {
    if (self->response) MHD_add_response_header(self->response, name, value);
}

/* The text ends in a newline, for the sake of terminals. */
static struct MHD_Response *make_response(const json_t *body) {
    char *text = json_dumps(body, JSON_READABLE);
    if (!text) return NULL;
    const size_t length = strlen(text);
    text[length] = '\n';
    struct MHD_Response *response = MHD_create_response_from_buffer(length + 1, text, MHD_RESPMEM_MUST_FREE);
    if (!response) free(text);
    return response;
}

static void reply_typed(request *self, unsigned status, const char *type, json_t *body) {
    request_set_reply(self, status, make_response(body));
    json_decref(body);
    reply_header(self, MHD_HTTP_HEADER_CONTENT_TYPE, type);
    reply_header(self, MHD_HTTP_HEADER_CACHE_CONTROL, "no-store");
    reply_header(self, "X-Content-Type-Options", "nosniff");
}

void reply_json(request *self, unsigned status, json_t *body) {
    reply_typed(self, status, "application/json", body);
}

void reply_empty(request *self, unsigned status) {
    request_set_reply(self, status, MHD_create_response_from_buffer(0, NULL, MHD_RESPMEM_PERSISTENT));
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
                json_pack("{s:s, s:i, s:s, s:s}", "title", MHD_get_reason_phrase_for(status), "status", (int)status,
                          "code", problems[kind].code, "detail", detail));
    if (status == MHD_HTTP_SERVICE_UNAVAILABLE) reply_header(self, MHD_HTTP_HEADER_RETRY_AFTER, RETRY_SECONDS);
}

bool reply_if_call_failed(request *self) {
    const service_call *call = &self->call;
    if (call->result == QUEUE_MISS) reply_problem(self, PROBLEM_NO_JOB, "there is no job %s", call->job.id.text);
    if (call->result == QUEUE_FAULT) reply_problem(self, PROBLEM_UNAVAILABLE, "%s", call->error.message);
    return call->result != QUEUE_OK;
}
