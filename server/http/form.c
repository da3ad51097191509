#include "server/http/form.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/base/error.h"

#define FORM_TYPE "multipart/form-data"
#define PARSER_BUFFER ((size_t)64 * 1024)

struct form {
    struct MHD_PostProcessor *parser;
    form_handlers handlers;
    qp_error error; /* the first, since the parser's callback cannot pass one on */

    enum { PART_NONE, PART_FILE, PART_FIELD } part;
    char key[72];
    char value[1024];
    size_t part_bytes;
    bool seen_file;
};

static qp_status handled(form *self, bool go_on) {
    return go_on ? QP_OK : QP_FAIL(&self->error, QP_ERR_CANCELLED, "the form was refused");
}

static qp_status end_part(form *self) {
    if (self->part != PART_FIELD) return QP_OK;
    self->value[self->part_bytes] = '\0';
    return handled(self, self->handlers.field(self->handlers.user, self->key, self->value));
}

static qp_status begin_part(form *self, const char *key, const char *file_name) {
    QP_TRY(end_part(self));
    self->part = file_name || strcmp(key, "file") == 0 ? PART_FILE : PART_FIELD;
    self->part_bytes = 0;
    snprintf(self->key, sizeof self->key, "%s", key);
    if (self->part != PART_FILE) return QP_OK;
    if (self->seen_file) return QP_FAIL(&self->error, QP_ERR_BAD_INPUT, "the form holds two files; a job takes one");
    self->seen_file = true;
    if (file_name) self->handlers.file_name(self->handlers.user, file_name);
    return QP_OK;
}

static qp_status continue_part(form *self, const char *data, size_t size) {
    const size_t at = self->part_bytes;
    self->part_bytes += size;
    if (self->part == PART_FILE) return handled(self, self->handlers.file_data(self->handlers.user, data, size));
    if (self->part_bytes >= sizeof self->value || memchr(data, '\0', size))
        return QP_FAIL(&self->error, QP_ERR_BAD_INPUT,
                       "the field '%s' is too long for an option, or not text; to send a file, use curl -F file=@PATH",
                       self->key);
    memcpy(self->value + at, data, size);
    return QP_OK;
}

static enum MHD_Result on_piece(void *user, enum MHD_ValueKind kind, const char *key, const char *file_name,
                                const char *type, const char *encoding, const char *data, uint64_t offset,
                                size_t size) {
    (void)kind, (void)type, (void)encoding;
    form *self = user;
    if (self->error.status != QP_OK) return MHD_NO;
    if (!key) key = "";
    /* A part may open with an empty piece, so an offset of 0 alone does not mark a new one. */
    const bool is_new = offset == 0 && (self->part == PART_NONE || self->part_bytes > 0 || strcmp(key, self->key) != 0);
    if (is_new && begin_part(self, key, file_name) != QP_OK) return MHD_NO;
    return continue_part(self, data, size) == QP_OK ? MHD_YES : MHD_NO;
}

static qp_status pass_on_error(const form *self, const char *otherwise, qp_error *err) {
    if (self->error.status == QP_OK) return QP_FAIL(err, QP_ERR_BAD_INPUT, "%s", otherwise);
    return QP_FAIL(err, self->error.status, "%s", self->error.message);
}

qp_status form_open(struct MHD_Connection *connection, const form_handlers *handlers, form **out, qp_error *err) {
    *out = NULL;
    /* Any other type is the file itself: curl labels a raw body as a URL-encoded form. */
    const char *type = mhd.lookup_connection_value(connection, MHD_HEADER_KIND, MHD_HTTP_HEADER_CONTENT_TYPE);
    if (!type || strncasecmp(type, FORM_TYPE, sizeof FORM_TYPE - 1) != 0) return QP_OK;
    form *self = calloc(1, sizeof *self);
    if (!self) return QP_FAIL_MEMORY(err);
    self->handlers = *handlers;
    self->parser = mhd.create_post_processor(connection, PARSER_BUFFER, on_piece, self);
    if (!self->parser) {
        free(self);
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "the Content-Type is " FORM_TYPE ", but names no usable boundary");
    }
    *out = self;
    return QP_OK;
}

qp_status form_feed(form *self, const char *data, size_t size, qp_error *err) {
    if (mhd.post_process(self->parser, data, size) == MHD_YES) return QP_OK;
    return pass_on_error(self, "the multipart body is malformed", err);
}

qp_status form_finish(form *self, qp_error *err) {
    const bool complete = mhd.destroy_post_processor(self->parser) == MHD_YES;
    self->parser = NULL;
    if (complete && end_part(self) == QP_OK) return QP_OK;
    return pass_on_error(self, "the multipart body ends before its closing boundary", err);
}

void form_free(form *self) {
    if (self && self->parser) mhd.destroy_post_processor(self->parser);
    free(self);
}
