#include "server/http/upload.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "proto/options.h"
#include "server/base/files.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/http/form.h"
#include "server/http/reply.h"

#define MAX_PRIORITY 1000000

typedef struct upload {
    qp_encode_options options; /* only to check them; the worker parses the texts again */
    json_t *option_texts;
    form *form; /* NULL for a raw body */
    uint64_t body_bytes, file_bytes;
} upload;

void upload_open(request *self) {
    strcpy(self->call.job.task, "encode");
    self->upload = calloc(1, sizeof *self->upload);
    if (self->upload) self->upload->option_texts = json_object();
    if (!self->upload || !self->upload->option_texts) reply_problem(self, PROBLEM_UNAVAILABLE, "out of memory");
}

void upload_release(request *self) {
    if (!self->upload) return;
    form_free(self->upload->form);
    if (self->call.fd >= 0) service_abandon_upload(&self->call);
    json_decref(self->upload->option_texts);
    free(self->upload);
    self->upload = NULL;
}

/* ---- Options ---- */

static qp_status refuse_unknown(const char *key, qp_error *err) {
    char known[160] = "";
    for (const qp_option *option = qp_option_table; option->name; option++)
        snprintf(known + strlen(known), sizeof known - strlen(known), "%s, ", option->name);
    return QP_FAIL(err, QP_ERR_ARGUMENT, "unknown option '%.64s'; there are %sname, priority and task", key, known);
}

qp_status upload_parameter(request *self, const char *key, const char *value, qp_error *err) {
    job *entry = &self->call.job;
    const char *text = value ? value : "";
    if (strcmp(key, "priority") == 0)
        return qp_parse_integer(key, text, -MAX_PRIORITY, MAX_PRIORITY, &entry->priority, err);
    if (strcmp(key, "name") == 0) {
        text_clean(entry->name, sizeof entry->name, text, strlen(text));
        return QP_OK;
    }
    if (strcmp(key, "task") == 0) {
        unsigned place = 0;
        QP_TRY(qp_parse_choice(key, text, JOB_TASK_CHOICES, &place, err));
        snprintf(entry->task, sizeof entry->task, "%s", text);
        return QP_OK;
    }
    const qp_option *option = qp_option_find(key);
    if (!option) return refuse_unknown(key, err);
    QP_TRY(qp_option_set(option, value, &self->upload->options, err));
    QP_TRY(qp_options_check(&self->upload->options, err));
    if (json_object_set_new(self->upload->option_texts, key, json_string(*text ? text : "true")) != 0)
        return QP_FAIL_MEMORY(err);
    return QP_OK;
}

/* ---- The body ---- */

static void refuse_size(request *self) {
    reply_problem(self, PROBLEM_TOO_LARGE, "the body is over this server's limit of %" PRIu64 " bytes",
                  self->server->max_upload);
}

static void refuse_storage(request *self, int error) {
    log_event("cannot store an upload: %s", strerror(error));
    reply_problem(self, PROBLEM_UNAVAILABLE, "cannot store the upload: %s", strerror(error));
}

/* This only copies to the page cache. The wait for the disk comes later, off the loop. */
static bool store(void *user, const char *data, size_t size) {
    request *self = user;
    const int error = files_write_all(self->call.fd, data, size);
    if (error) refuse_storage(self, error);
    self->upload->file_bytes += size;
    return !error;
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

void upload_begin_body(request *self) {
    if (request_declared_length(self) > self->server->max_upload) {
        refuse_size(self);
        return;
    }
    const form_handlers handlers = {.field = take_field, .file_name = take_file_name, .file_data = store, .user = self};
    qp_error err;
    if (form_open(self->connection, &handlers, &self->upload->form, &err) != QP_OK) {
        refuse_form(self, &err);
        return;
    }
    const int error = service_begin_upload(&self->call);
    if (error) refuse_storage(self, error);
}

void upload_body(request *self, const char *data, size_t size) {
    upload *state = self->upload;
    qp_error err;
    state->body_bytes += size;
    if (state->body_bytes > self->server->max_upload)
        refuse_size(self);
    else if (!state->form)
        store(self, data, size);
    else if (form_feed(state->form, data, size, &err) != QP_OK)
        refuse_form(self, &err);
}

/* ---- The answer ---- */

static void on_submitted(void *user) {
    request *self = user;
    if (reply_if_call_failed(self)) return;
    char location[JOB_ID_LENGTH + 16];
    snprintf(location, sizeof location, "/v1/jobs/%s", self->call.job.id.text);
    reply_json(self, MHD_HTTP_ACCEPTED, job_to_json(&self->call.job));
    reply_header(self, MHD_HTTP_HEADER_LOCATION, location);
}

static bool write_options(const json_t *texts, job *entry) {
    const size_t length = json_dumpb(texts, entry->options, sizeof entry->options - 1, JSON_ONE_LINE);
    return length > 0 && length < sizeof entry->options;
}

void upload_answer(request *self) {
    const upload *state = self->upload;
    qp_error err;
    if (state->form && form_finish(state->form, &err) != QP_OK)
        refuse_form(self, &err);
    else if (state->file_bytes == 0)
        reply_problem(self, PROBLEM_EMPTY_UPLOAD, "there is no file; send it as the body, or with curl -F file=@PATH");
    else if (!write_options(state->option_texts, &self->call.job))
        reply_problem(self, PROBLEM_BAD_OPTION, "the options are too long");
    else
        service_submit(request_defer(self, on_submitted));
}
