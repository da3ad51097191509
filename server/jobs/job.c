#include "server/jobs/job.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/base/text.h"
#include "server/base/timestamp.h"

static const char hex_digits[] = "0123456789abcdef";

int job_id_generate(job_id *out) {
    uint8_t bits[JOB_ID_LENGTH / 2];
    if (getentropy(bits, sizeof bits) != 0) return errno;
    for (size_t i = 0; i < sizeof bits; i++) {
        out->text[2 * i] = hex_digits[bits[i] >> 4];
        out->text[2 * i + 1] = hex_digits[bits[i] & 15];
    }
    out->text[JOB_ID_LENGTH] = '\0';
    return 0;
}

bool job_id_parse(const char *text, size_t length, job_id *out) {
    if (length != JOB_ID_LENGTH) return false;
    memcpy(out->text, text, JOB_ID_LENGTH);
    out->text[JOB_ID_LENGTH] = '\0';
    return strspn(out->text, hex_digits) == JOB_ID_LENGTH;
}

bool job_id_equal(const job_id *a, const job_id *b) {
    return strcmp(a->text, b->text) == 0;
}

const char *job_state_name(job_state state) {
    static const char *const names[] = {"queued", "running", "done", "failed", "cancelled"};
    return names[state];
}

void job_outcome_fail(job_outcome *outcome, const char *code, const char *format, ...) {
    char detail[2 * sizeof outcome->error_detail];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    text_clean(outcome->error_detail, sizeof outcome->error_detail, detail, strlen(detail));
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
    const double fraction = live ? self->progress.fraction : self->state == JOB_DONE ? 1.0 : 0.0;
    return json_pack("{s:s, s:f}", "stage", stage, "fraction", fraction);
}

static json_t *error_to_json(const job *self) {
    if (self->state != JOB_FAILED) return json_null();
    return json_pack("{s:s, s:s}", "code", self->outcome.error_code, "detail", self->outcome.error_detail);
}

json_t *job_to_json(const job *self) {
    /* clang-format off */
    return json_pack("{s:s, s:s, s:s, s:o, s:I, s:s, s:o, s:I, s:o, s:o, s:o, s:o, s:o}",
        "id", self->id.text,
        "name", self->name,
        "task", self->task,
        "options", json_loads(self->options, 0, NULL),
        "priority", (json_int_t)self->priority,
        "state", job_state_name(self->state),
        "progress", progress_to_json(self),
        "attempts", (json_int_t)self->attempts,
        "created", time_to_json(self->created),
        "started", time_to_json(self->started),
        "finished", time_to_json(self->finished),
        "report", self->outcome.report ? json_loads(self->outcome.report, 0, NULL) : json_null(),
        "error", error_to_json(self));
    /* clang-format on */
}

void job_release(job *self) {
    free(self->outcome.report);
    self->outcome.report = NULL;
}
