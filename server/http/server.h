/* The HTTP front of the job service. It only moves bytes: everything that blocks goes through the service. */
#ifndef QP_SERVER_HTTP_SERVER_H
#define QP_SERVER_HTTP_SERVER_H

#include "server/http/pump.h"
#include "server/http/waiters.h"
#include "server/jobs/service.h"

typedef struct http_server {
    service *service;
    uint64_t max_upload;
    pump pump;
    waiters waiters;
    size_t suspended; /* requests that wait for the service or for a job */
    bool stopping;
} http_server;

/* Takes over the listening socket. SIGPIPE must be ignored. */
qp_status http_open(http_server *self, service *jobs, int listen_fd, uint64_t max_upload, qp_error *err);

/* Runs the loop until every request that reached the service has its answer, then drops all connections. The loop
 * must run once more before `self` is freed. */
void http_close(http_server *self);

#endif
