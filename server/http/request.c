#include "server/http/request.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "server/base/log.h"
#include "server/http/access.h"
#include "server/http/address.h"
#include "server/http/reply.h"
#include "server/http/routes.h"
#include "server/http/upload.h"

/* A client that is still sending when the connection closes sees a broken pipe instead of the refusal. So this much
 * of an unwanted body is read and dropped first. */
#define MAX_IGNORED_BYTES ((uint64_t)256 << 20)
/* A client has the whole timeout for its headers, and then for each so much of its body. */
#define BODY_STEP_BYTES 16384U

const char *request_header(const request *self, const char *name) {
    return mhd.lookup_connection_value(self->connection, MHD_HEADER_KIND, name);
}

uint64_t request_declared_length(const request *self) {
    const char *text = request_header(self, MHD_HTTP_HEADER_CONTENT_LENGTH);
    return text ? strtoull(text, NULL, 10) : 0;
}

/* ---- Parking ---- */

static void on_call_done(void *user) {
    request *self = user;
    request_step *then = self->after_call;
    self->after_call = NULL;
    then(self);
    if (self->after_call || self->waiting) return;
    self->suspended = false;
    self->server->suspended--;
    peer_restart_clock(self->peer);
    mhd.resume_connection(self->connection);
    pump_soon(&self->server->pump); /* resuming does not wake the loop */
}

service_call *request_defer(request *self, request_step *then) {
    if (!self->suspended) {
        mhd.suspend_connection(self->connection);
        peer_stop_clock(self->peer);
        self->suspended = true;
        self->server->suspended++;
    }
    self->after_call = then;
    self->call.done = on_call_done;
    return &self->call;
}

static void on_woken(void *user) {
    request *self = user;
    self->waiting = false;
    self->route->answer(self);
}

bool request_wait(request *self) {
    self->waiter.wake = on_woken;
    self->waiter.user = self;
    self->waiting = waiters_add(&self->server->waiters, &self->waiter);
    return self->waiting;
}

/* ---- Replying ---- */

void request_set_reply(request *self, unsigned status, struct MHD_Response *response) {
    if (self->response) mhd.destroy_response(self->response);
    self->status = status;
    self->response = response;
}

static enum MHD_Result send_reply(request *self) {
    peer_stop_clock(self->peer);
    reply_header(self, "X-Content-Type-Options", "nosniff");
    if (self->server->draining) reply_header(self, MHD_HTTP_HEADER_CONNECTION, "close");
    return self->response ? mhd.queue_response(self->connection, self->status, self->response) : MHD_NO;
}

/* Whether the route's next step is to be taken. Once the server is closing, nothing may be parked any more. */
static bool goes_on(request *self) {
    if (!self->status && self->server->closing) reply_problem(self, PROBLEM_STOPPING, "the server is shutting down");
    return !self->status;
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

/* Replying now costs the connection its keep-alive, so it is worth it only to spare the client an upload. */
static enum MHD_Result end_headers(request *self) {
    if (self->suspended) return MHD_YES; /* the daemon calls again when it resumes */
    self->past_headers = true;
    const bool spare =
        request_header(self, MHD_HTTP_HEADER_EXPECT) || request_declared_length(self) > MAX_IGNORED_BYTES;
    return self->status && spare ? send_reply(self) : MHD_YES;
}

static enum MHD_Result take_headers(request *self, const char *method, const char *path) {
    if (!framing_is_clear(self)) {
        reply_problem(self, PROBLEM_BAD_REQUEST, "send either Content-Length or Transfer-Encoding: chunked");
        return send_reply(self);
    }
    const route *found = self->route = access_allows(self, path) ? routes_find(self, method, path) : NULL;
    if (found && found->open) found->open(self);
    if (found && found->parameter && goes_on(self))
        mhd.get_connection_values_n(self->connection, MHD_GET_ARGUMENT_KIND, take_parameter, self);
    if (found && found->begin_body && goes_on(self)) found->begin_body(self);
    return end_headers(self);
}

/* ---- The body and the answer ---- */

/* No reply can be sent in the middle of a body: it waits for the end, or the connection is dropped. A piece that is
 * left untaken stops the daemon from reading on, and so from ending a request whose call is in flight. */
static enum MHD_Result take_body(request *self, const char *data, size_t *size) {
    if (self->suspended) return MHD_YES;
    if (!goes_on(self) || !self->route->body)
        self->ignored_bytes += *size;
    else if (!self->route->body(self, data, *size))
        return MHD_YES;
    if (self->body_bytes % BODY_STEP_BYTES + *size >= BODY_STEP_BYTES) peer_restart_clock(self->peer);
    self->body_bytes += *size;
    *size = 0;
    return self->ignored_bytes <= MAX_IGNORED_BYTES ? MHD_YES : MHD_NO;
}

static enum MHD_Result answer(request *self) {
    if (!self->suspended && goes_on(self)) self->route->answer(self);
    return self->suspended ? MHD_YES : send_reply(self);
}

enum MHD_Result request_advance(void *user, struct MHD_Connection *connection, const char *path, const char *method,
                                const char *version, const char *data, size_t *size, void **state) {
    (void)version;
    request *self = *state;
    if (self && *size > 0) return take_body(self, data, size);
    if (self) return self->past_headers ? answer(self) : end_headers(self);

    self = *state = malloc(sizeof *self);
    if (!self) return MHD_NO;
    http_server *server = user;
    *self = (request){.server = server,
                      .connection = connection,
                      .peer = mhd.get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context,
                      .began_at = uv_now(server->service->backend.loop),
                      .call = {.service = server->service, .user = self, .fd = -1}};
    snprintf(self->method, sizeof self->method, "%s", method);
    server->requests++;
    http_end_handshake(server, self->peer);
    peer_restart_clock(self->peer);
    return take_headers(self, method, path);
}

/* ---- The end ---- */

/* Reads that succeed are left out, since clients poll. Of the URL only the route is logged, in case someone has put a
 * token in it. */
static void log_request(const request *self, bool completed) {
    const bool reads = self->route && strcmp(self->route->method, "GET") == 0;
    if (reads && completed && self->status < MHD_HTTP_BAD_REQUEST) return;
    char from[ADDRESS_TEXT_SIZE];
    const union MHD_ConnectionInfo *info =
        mhd.get_connection_info(self->connection, MHD_CONNECTION_INFO_CLIENT_ADDRESS);
    address_format(info->client_addr, from);
    LOG_INFO(completed ? "request" : "request_broken_off", TEXT_FIELD("method", self->method),
             TEXT_FIELD("route", self->route ? self->route->path : ""), TEXT_FIELD("job", self->call.job.id.text),
             NUMBER_FIELD("status", self->status), TEXT_FIELD("client", self->client), TEXT_FIELD("peer", from),
             NUMBER_FIELD("ms", uv_now(self->server->service->backend.loop) - self->began_at));
}

/* Never called for a suspended connection, so no service call or waiter can still refer to the request. */
void request_end(void *user, struct MHD_Connection *connection, void **state, enum MHD_RequestTerminationCode how) {
    (void)user, (void)connection;
    request *self = *state;
    if (!self) return;
    log_request(self, how == MHD_REQUEST_TERMINATED_COMPLETED_OK);
    self->server->replies[self->status]++;
    self->server->requests--;
    peer_restart_clock(self->peer);
    upload_release(self);
    service_call_release(&self->call);
    if (self->response) mhd.destroy_response(self->response);
    free(self);
    *state = NULL;
}
