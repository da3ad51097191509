#include "server/jobs/job.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/base/text.h"
#include "server/base/timestamp.h"

/* Kept free at the end of an error, to say which attempt it ended. */
#define ATTEMPT_NOTE_SIZE 32

int job_id_generate(job_id *out) {
    uint8_t bits[JOB_ID_LENGTH / 2];
    if (getentropy(bits, sizeof bits) != 0) return errno;
    text_hex(out->text, bits, sizeof bits);
    return 0;
}

bool job_id_parse(const char *text, size_t length, job_id *out) {
    if (length != JOB_ID_LENGTH) return false;
    memcpy(out->text, text, JOB_ID_LENGTH);
    out->text[JOB_ID_LENGTH] = '\0';
    return strspn(out->text, "0123456789abcdef") == JOB_ID_LENGTH;
}

bool job_id_equal(const job_id *a, const job_id *b) {
    return strcmp(a->text, b->text) == 0;
}

bool job_is_digest(const char *text) {
    return strspn(text, "0123456789abcdef") == JOB_DIGEST_LENGTH && !text[JOB_DIGEST_LENGTH];
}

const char *job_state_name(job_state state) {
    static const char *const names[] = {"queued", "running", "done", "failed", "cancelled"};
    return names[state];
}

bool job_keeps_original(const job *self) {
    return strcmp(self->task, "encode") == 0 && job_is_digest(self->input_sha256);
}

bool job_repeats(const job *a, const job *b) {
    return strcmp(a->input_sha256, b->input_sha256) == 0 && strcmp(a->task, b->task) == 0 &&
           strcmp(a->options, b->options) == 0 && strcmp(a->name, b->name) == 0 && a->priority == b->priority;
}

void job_outcome_fail(job_outcome *outcome, const char *code, const char *format, ...) {
    char detail[2 * sizeof outcome->error_detail];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    text_clean(outcome->error_detail, sizeof outcome->error_detail - ATTEMPT_NOTE_SIZE, detail, strlen(detail));
    text_clean(outcome->error_code, sizeof outcome->error_code, code, strlen(code));
    free(outcome->report);
    outcome->report = NULL;
}

static json_t *time_to_json(int64_t ms) {
    if (ms == 0) return json_null();
    char text[TIMESTAMP_SIZE];
    timestamp_format(ms, text);
    return json_string(text);
}

static json_t *progress_to_json(const job *self) {
    const bool live = self->state == JOB_RUNNING && self->progress.stage[0];
    const char *stage = live ? self->progress.stage : job_state_name(self->state);
    const double fraction = live ? (double)self->progress.permille / 1000 : self->state == JOB_DONE ? 1.0 : 0.0;
    return json_pack("{s:s, s:f}", "stage", stage, "fraction", fraction);
}

static json_t *text_to_json(const char *text) {
    return *text ? json_string(text) : json_null();
}

static json_t *error_to_json(const job_outcome *outcome, bool shown) {
    if (!shown || !outcome->error_code[0]) return json_null();
    return json_pack("{s:s, s:s}", "code", outcome->error_code, "detail", outcome->error_detail);
}

static json_t *result_to_json(const job *self) {
    if (self->state != JOB_DONE) return json_null();
    return json_pack("{s:s, s:I, s:o}", "format", self->result_format, "bytes", (json_int_t)self->outcome.result_bytes,
                     "reused_from", text_to_json(self->outcome.reused_from.text));
}

json_t *job_to_json(const job *self) {
    /* clang-format off */
    return json_pack("{s:s, s:s, s:s, s:o, s:I, s:o, s:s, s:o, s:I, s:o, s:o, s:o, s:o, s:{s:I, s:o}, s:o, s:o, s:o, s:o}",
        "id", self->id.text,
        "name", self->name,
        "task", self->task,
        "options", json_loads(self->options, 0, NULL),
        "priority", (json_int_t)self->priority,
        "client", text_to_json(self->client),
        "state", job_state_name(self->state),
        "progress", progress_to_json(self),
        "attempts", (json_int_t)self->attempts,
        "node", text_to_json(self->node),
        "created", time_to_json(self->created),
        "started", time_to_json(self->started),
        "finished", time_to_json(self->finished),
        "input", "bytes", (json_int_t)self->input_bytes, "sha256", text_to_json(self->input_sha256),
        "result", result_to_json(self),
        "report", self->outcome.report ? json_loads(self->outcome.report, 0, NULL) : json_null(),
        "error", error_to_json(&self->outcome, self->state == JOB_FAILED),
        "retrying_after", error_to_json(&self->outcome, !job_has_ended(self)));
    /* clang-format on */
}

void job_release(job *self) {
    free(self->outcome.report);
    self->outcome.report = NULL;
}

void job_list_release(job_list *list) {
    for (size_t i = 0; i < list->count; i++) job_release(&list->items[i]);
    free(list->items);
    *list = (job_list){0};
}
