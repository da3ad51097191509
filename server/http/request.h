/* One HTTP request, from its headers to its answer. */
#ifndef QP_SERVER_HTTP_REQUEST_H
#define QP_SERVER_HTTP_REQUEST_H

#include "server/http/server.h"

typedef struct request request;

/* Any step may end the request with one of the calls in reply.h; the later steps are then skipped. */
typedef struct route {
    const char *method;
    const char *path; /* "*" stands for a job id, which goes to call.job.id */
    /* The first four are optional. `parameter` sees each of the query's; `value` is NULL when there was no '='. */
    void (*open)(request *self);
    qp_status (*parameter)(request *self, const char *key, const char *value, qp_error *err);
    void (*begin_body)(request *self);
    void (*body)(request *self, const char *data, size_t size);
    /* Replies, or calls request_defer() and replies later. */
    void (*answer)(request *self);
} route;

struct request {
    http_server *server;
    struct MHD_Connection *connection;
    const route *route;
    service_call call;
    waiter waiter;
    struct upload *upload;
    bool suspended;
    uint64_t ignored_bytes;

    unsigned status;               /* 0 until there is a reply */
    struct MHD_Response *response; /* NULL beside a status: memory ran out */
};

/* NULL when the request has no such header. */
const char *request_header(const request *self, const char *name);
/* 0 when no length is declared. */
uint64_t request_declared_length(const request *self);

/* Parks the connection until there is a reply. Returns the call to make; `done` is given the request. */
service_call *request_defer(request *self, void (*done)(void *user));

/* Takes over `response`, and wakes a parked connection. */
void request_set_reply(request *self, unsigned status, struct MHD_Response *response);

/* libmicrohttpd's callbacks; `user` is the http_server. */
enum MHD_Result request_advance(void *user, struct MHD_Connection *connection, const char *path, const char *method,
                                const char *version, const char *data, size_t *size, void **state);
void request_end(void *user, struct MHD_Connection *connection, void **state, enum MHD_RequestTerminationCode how);

#endif
