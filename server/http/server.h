/* The HTTP front of the job service. It only moves bytes: everything that blocks goes through the service. */
#ifndef QP_SERVER_HTTP_SERVER_H
#define QP_SERVER_HTTP_SERVER_H

#include "server/http/peer.h"
#include "server/http/pump.h"
#include "server/http/tls.h"
#include "server/http/tokens.h"
#include "server/http/waiters.h"
#include "server/jobs/service.h"

#define HTTP_STATUS_LIMIT 600

typedef struct http_settings {
    const char *token_file;         /* NULL: no tokens */
    const char *allowed_hosts;      /* names between commas, or NULL */
    const char *tls_cert, *tls_key; /* both or neither */
    bool is_local;                  /* listens on loopback */
    uint64_t max_upload;
    int64_t client_timeout_ms;
} http_settings;

typedef struct http_server {
    http_settings settings;
    token_list tokens;
    tls_identity tls;
    service *service;
    pump pump;
    waiters waiters;
    size_t requests, uploads; /* in progress */
    size_t suspended;         /* requests that wait for the service or for a job */
    bool draining;            /* takes no new job */
    bool closing;             /* takes nothing */
    uint64_t replies[HTTP_STATUS_LIMIT];
} http_server;

/* Reads the files that the settings name. Call http_release() after a failure too. */
qp_status http_prepare(http_server *self, const http_settings *settings, qp_error *err);
void http_release(http_server *self);

/* Takes over the listening socket. SIGPIPE must be ignored. */
qp_status http_open(http_server *self, service *jobs, int listen_fd, qp_error *err);

/* Call it with each request. */
void http_end_handshake(http_server *self, peer *client);

/* Whether any request is under way, other than those that wait for a job. */
bool http_is_busy(const http_server *self);

/* Runs the loop until every request that reached the service has its answer, then drops all connections. The loop
 * must run once more before `self` is freed. */
void http_close(http_server *self);

#endif
