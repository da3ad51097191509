#include "server/http/request.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "server/http/reply.h"
#include "server/http/routes.h"
#include "server/http/upload.h"

/* A client that is still sending when the connection closes sees a broken pipe instead of the refusal. So this much
 * of an unwanted body is read and dropped first. */
#define MAX_IGNORED_BYTES ((uint64_t)256 << 20)

const char *request_header(const request *self, const char *name) {
    return MHD_lookup_connection_value(self->connection, MHD_HEADER_KIND, name);
}

uint64_t request_declared_length(const request *self) {
    const char *text = request_header(self, MHD_HTTP_HEADER_CONTENT_LENGTH);
    return text ? strtoull(text, NULL, 10) : 0;
}

service_call *request_defer(request *self, void (*done)(void *user)) {
    if (!self->suspended) {
        MHD_suspend_connection(self->connection);
        self->suspended = true;
        self->server->suspended++;
    }
    self->call.done = done;
    return &self->call;
}

void request_set_reply(request *self, unsigned status, struct MHD_Response *response) {
    if (self->response) MHD_destroy_response(self->response);
    self->status = status;
    self->response = response;
    if (!self->suspended) return;
    self->suspended = false;
    self->server->suspended--;
    MHD_resume_connection(self->connection);
    pump_soon(&self->server->pump); /* resuming does not wake the loop */
}

static enum MHD_Result send_reply(const request *self) {
    return self->response ? MHD_queue_response(self->connection, self->status, self->response) : MHD_NO;
}

/* ---- The headers ---- */

/* libmicrohttpd before 1.0 guesses at these, and a proxy in front of it might guess otherwise. */
static bool framing_is_clear(const request *self) {
    const char *encoding = request_header(self, MHD_HTTP_HEADER_TRANSFER_ENCODING);
    return !encoding || (strcasecmp(encoding, "chunked") == 0 && !request_header(self, MHD_HTTP_HEADER_CONTENT_LENGTH));
}

static enum MHD_Result take_parameter(void *user, enum MHD_ValueKind kind, const char *key, size_t key_size,
                                      const char *value, size_t value_size) {
    (void)kind;
    request *self = user;
    qp_error err;
    if (key_size == 0 && !value) return MHD_YES; /* a stray '&' */
    if (strlen(key) != key_size || (value && strlen(value) != value_size))
        reply_problem(self, PROBLEM_BAD_OPTION, "the parameter '%.64s' holds a NUL byte", key);
    else if (self->route->parameter(self, key, value, &err) != QP_OK)
        reply_problem(self, PROBLEM_BAD_OPTION, "%s", err.message);
    return self->status ? MHD_NO : MHD_YES;
}

static enum MHD_Result take_headers(request *self, const char *method, const char *path) {
    if (!framing_is_clear(self)) {
        reply_problem(self, PROBLEM_BAD_REQUEST, "send either Content-Length or Transfer-Encoding: chunked");
        return send_reply(self);
    }
    const route *found = self->route = routes_find(self, method, path);
    if (found && found->open) found->open(self);
    if (found && found->parameter && !self->status)
        MHD_get_connection_values_n(self->connection, MHD_GET_ARGUMENT_KIND, take_parameter, self);
    if (found && found->begin_body && !self->status) found->begin_body(self);

    /* Replying now costs the connection its keep-alive, so it is worth it only to spare the client an upload. */
    const bool spare =
        request_header(self, MHD_HTTP_HEADER_EXPECT) || request_declared_length(self) > MAX_IGNORED_BYTES;
    return self->status && spare ? send_reply(self) : MHD_YES;
}

/* ---- The body and the answer ---- */

/* No reply can be sent in the middle of a body: it waits for the end, or the connection is dropped. */
static enum MHD_Result take_body(request *self, const char *data, size_t size) {
    if (!self->status && self->route->body)
        self->route->body(self, data, size);
    else
        self->ignored_bytes += size;
    return self->ignored_bytes <= MAX_IGNORED_BYTES ? MHD_YES : MHD_NO;
}

static enum MHD_Result answer(request *self) {
    if (self->suspended) return MHD_YES;
    if (!self->status && self->server->stopping) reply_problem(self, PROBLEM_STOPPING, "the server is shutting down");
    if (!self->status) self->route->answer(self);
    return self->suspended ? MHD_YES : send_reply(self);
}

enum MHD_Result request_advance(void *user, struct MHD_Connection *connection, const char *path, const char *method,
                                const char *version, const char *data, size_t *size, void **state) {
    (void)version;
    request *self = *state;
    if (self) {
        const size_t piece = *size;
        *size = 0;
        return piece > 0 ? take_body(self, data, piece) : answer(self);
    }
    self = *state = malloc(sizeof *self);
    if (!self) return MHD_NO;
    http_server *server = user;
    *self = (request){
        .server = server, .connection = connection, .call = {.service = server->service, .user = self, .fd = -1}};
    return take_headers(self, method, path);
}

/* Never called for a suspended connection, so no service call or waiter can still refer to the request. */
void request_end(void *user, struct MHD_Connection *connection, void **state, enum MHD_RequestTerminationCode how) {
    (void)user, (void)connection, (void)how;
    request *self = *state;
    if (!self) return;
    upload_release(self);
    service_call_release(&self->call);
    if (self->response) MHD_destroy_response(self->response);
    free(self);
    *state = NULL;
}
