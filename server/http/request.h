/* One HTTP request, from its headers to its answer. */
#ifndef QP_SERVER_HTTP_REQUEST_H
#define QP_SERVER_HTTP_REQUEST_H

#include "server/http/server.h"
#include "server/web/assets.h"

typedef struct request request;
typedef void request_step(request *self);

/* Any step may end the request with one of the calls in reply.h; the later steps are then skipped. The last three may
 * call request_defer(). */
typedef struct route {
    const char *method;
    const char *path; /* "{id}" stands for a job's, which goes to call.job.id */
    /* The first four are optional. `parameter` sees each of the query's; `value` is NULL when there was no '='. */
    request_step *open;
    qp_status (*parameter)(request *self, const char *key, const char *value, qp_error *err);
    request_step *begin_body;
    /* Takes the piece, or else defers and returns false, to be given the piece again. */
    bool (*body)(request *self, const char *data, size_t size);
    request_step *answer;
    const asset *asset;
} route;

struct request {
    http_server *server;
    struct MHD_Connection *connection;
    peer *peer;
    const route *route;
    char method[16], client[JOB_CLIENT_SIZE];
    uint64_t began_at; /* by uv_now() */

    service_call call;
    request_step *after_call; /* NULL unless a call is in flight */
    waiter waiter;
    struct upload *upload;
    bool past_headers, suspended, waiting;
    uint64_t body_bytes, ignored_bytes;

    unsigned status;               /* 0 until there is a reply */
    struct MHD_Response *response; /* NULL beside a status: memory ran out */
};

/* NULL when the request has no such header. */
const char *request_header(const request *self, const char *name);
/* 0 when no length is declared. */
uint64_t request_declared_length(const request *self);

/* Returns the call to make, and parks the connection until that has ended and `then` has run. */
service_call *request_defer(request *self, request_step *then);
/* Only for such a `then`. Keeps the connection parked, and takes the route's `answer` step again when `waiter` is
 * woken. False when the wait is over. */
bool request_wait(request *self);

/* Takes over `response`. */
void request_set_reply(request *self, unsigned status, struct MHD_Response *response);

/* libmicrohttpd's callbacks; `user` is the http_server. */
enum MHD_Result request_advance(void *user, struct MHD_Connection *connection, const char *path, const char *method,
                                const char *version, const char *data, size_t *size, void **state);
void request_end(void *user, struct MHD_Connection *connection, void **state, enum MHD_RequestTerminationCode how);

#endif
