#include "server/http/upload.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "proto/options/options.h"
#include "server/base/text.h"
#include "server/http/form.h"
#include "server/http/reply.h"
#include "server/jobs/intake.h"
#include "server/jobs/task.h"

#define MAX_PRIORITY 1000000
#define MAX_UPLOADS 512
/* This much is gathered in memory for one write, during which the client waits. */
#define PIECE_BYTES ((size_t)192 * 1024)

typedef struct upload {
    intake intake;
    json_t *options;
    form *form; /* NULL for a raw body */
} upload;

/* The value may be in quotes, as the draft standard has it. */
static void take_idempotency_key(request *self) {
    const char *text = request_header(self, "Idempotency-Key");
    if (!text) return;
    size_t length = strlen(text);
    if (length >= 2 && text[0] == '"' && text[length - 1] == '"') text++, length -= 2;
    char *key = self->call.job.idempotency_key;
    const size_t most = sizeof self->call.job.idempotency_key - 1;
    bool sound = length > 0 && length <= most;
    for (size_t i = 0; sound && i < length; i++) sound = text[i] >= ' ' && text[i] < 0x7F;
    if (sound)
        snprintf(key, most + 1, "%.*s", (int)length, text);
    else
        reply_problem(self, PROBLEM_BAD_REQUEST, "Idempotency-Key must be 1 to %zu characters of ASCII", most);
}

void upload_open(request *self) {
    job *entry = &self->call.job;
    *entry = (job){.task = "encode", .may_reuse = true};
    memcpy(entry->client, self->client, sizeof entry->client);
    self->upload = malloc(sizeof *self->upload);
    if (self->upload) {
        *self->upload = (upload){.intake.call = &self->call, .options = json_object()};
        self->server->uploads++;
    }
    if (!self->upload || !self->upload->options)
        reply_problem(self, PROBLEM_UNAVAILABLE, "out of memory");
    else if (self->server->draining)
        reply_problem(self, PROBLEM_STOPPING, "the server is shutting down, and takes no new job");
    else if (self->server->uploads > MAX_UPLOADS)
        reply_problem(self, PROBLEM_TOO_MANY_UPLOADS, "this server takes %d uploads at a time", MAX_UPLOADS);
    else
        take_idempotency_key(self);
}

void upload_release(request *self) {
    if (!self->upload) return;
    form_free(self->upload->form);
    intake_release(&self->upload->intake);
    json_decref(self->upload->options);
    free(self->upload);
    self->upload = NULL;
    self->server->uploads--;
}

/* ---- Options ---- */

qp_status upload_parameter(request *self, const char *key, const char *value, qp_error *err) {
    job *entry = &self->call.job;
    const char *text = value ? value : "";
    if (strcmp(key, "priority") == 0)
        return qp_parse_integer(key, text, -MAX_PRIORITY, MAX_PRIORITY, &entry->priority, err);
    if (strcmp(key, "reuse") == 0) return qp_parse_switch(key, value, &entry->may_reuse, err);
    if (strcmp(key, "name") == 0) {
        text_clean(entry->name, sizeof entry->name, text, strlen(text));
        return QP_OK;
    }
    if (strcmp(key, "task") == 0) {
        QP_TRY(qp_parse_choice(key, text, TASK_CHOICES, &(unsigned){0}, err));
        snprintf(entry->task, sizeof entry->task, "%s", text);
        return QP_OK;
    }
    QP_TRY(task_check_option(key, value, err));
    char clean[sizeof entry->options];
    text_clean(clean, sizeof clean, text, strlen(text));
    const bool kept = json_object_set_new(self->upload->options, key, json_string(*text ? clean : "true")) == 0;
    return kept ? QP_OK : QP_FAIL_MEMORY(err);
}

/* Checks the options as a whole. They are stored sorted, so that the same ones make the same text. */
static bool settle_options(request *self) {
    job *entry = &self->call.job;
    task_plan plan;
    qp_error err;
    if (task_plan_make(entry->task, self->upload->options, &plan, &err) != QP_OK) {
        reply_problem(self, PROBLEM_BAD_OPTION, "%s", err.message);
        return false;
    }
    snprintf(entry->result_format, sizeof entry->result_format, "%s", plan.result_format);
    const size_t room = sizeof entry->options - 1;
    const size_t length = json_dumpb(self->upload->options, entry->options, room, JSON_ONE_LINE | JSON_SORT_KEYS);
    if (length == 0 || length > room) reply_problem(self, PROBLEM_BAD_OPTION, "the options are too long");
    return !self->status;
}

/* ---- The body ---- */

static void refuse_size(request *self) {
    reply_problem(self, PROBLEM_TOO_LARGE, "the body is over this server's limit of %" PRIu64 " bytes",
                  self->server->settings.max_upload);
}

static bool gather(void *user, const char *data, size_t size) {
    request *self = user;
    if (size == 0 || qp_bytes_append(&self->upload->intake.piece, data, size)) return true;
    reply_problem(self, PROBLEM_UNAVAILABLE, "out of memory");
    return false;
}

static bool take_field(void *user, const char *key, const char *value) {
    request *self = user;
    qp_error err;
    if (upload_parameter(self, key, value, &err) == QP_OK) return true;
    reply_problem(self, PROBLEM_BAD_OPTION, "%s", err.message);
    return false;
}

static void take_file_name(void *user, const char *name) {
    job *entry = &((request *)user)->call.job;
    if (!entry->name[0]) text_clean(entry->name, sizeof entry->name, name, strlen(name));
}

/* A handler that stopped the form has made its own reply. */
static void refuse_form(request *self, const qp_error *err) {
    if (!self->status) reply_problem(self, PROBLEM_BAD_FORM, "%s", err->message);
}

/* The rest of a refused body may take long to arrive, and the disk may be short of room meanwhile. */
static void on_intake_step(request *self) {
    if (reply_if_call_failed(self)) intake_release(&self->upload->intake);
}

void upload_begin_body(request *self) {
    upload *state = self->upload;
    const form_handlers handlers = {
        .field = take_field, .file_name = take_file_name, .file_data = gather, .user = self};
    qp_error err;
    if (request_declared_length(self) > self->server->settings.max_upload) {
        refuse_size(self);
    } else if (form_open(self->connection, &handlers, &state->form, &err) != QP_OK) {
        refuse_form(self, &err);
    } else if (state->form || settle_options(self)) {
        request_defer(self, on_intake_step);
        intake_admit(&state->intake, request_declared_length(self));
    }
}

bool upload_body(request *self, const char *data, size_t size) {
    upload *state = self->upload;
    if (state->intake.piece.count >= PIECE_BYTES) {
        request_defer(self, on_intake_step);
        intake_write(&state->intake);
        return false;
    }
    qp_error err;
    if (self->body_bytes + size > self->server->settings.max_upload)
        refuse_size(self);
    else if (!state->form)
        gather(self, data, size);
    else if (form_feed(state->form, data, size, &err) != QP_OK)
        refuse_form(self, &err);
    return true;
}

/* ---- The answer ---- */

static void on_submitted(request *self) {
    if (reply_if_call_failed(self)) return;
    char location[JOB_ID_LENGTH + 16];
    snprintf(location, sizeof location, "/v1/jobs/%s", self->call.job.id.text);
    reply_json(self, MHD_HTTP_ACCEPTED, job_to_json(&self->call.job));
    reply_header(self, MHD_HTTP_HEADER_LOCATION, location);
    if (self->upload->intake.replayed) reply_header(self, "Idempotent-Replayed", "true");
}

void upload_answer(request *self) {
    upload *state = self->upload;
    qp_error err;
    if (state->form && form_finish(state->form, &err) != QP_OK) {
        refuse_form(self, &err);
    } else if (self->call.job.input_bytes == 0 && state->intake.piece.count == 0) {
        reply_problem(self, PROBLEM_EMPTY_UPLOAD, "there is no file; send it as the body, or with curl -F file=@PATH");
    } else if (!state->form || settle_options(self)) {
        request_defer(self, on_submitted);
        intake_submit(&state->intake);
    }
}
