/* One server, from its start to its stop: the job service and its HTTP front on one event loop. */
#ifndef QP_SERVER_NODE_H
#define QP_SERVER_NODE_H

#include "server/http/address.h"
#include "server/http/server.h"

typedef struct node_settings {
    address listen;
    http_settings http;
    job_settings jobs;
    int64_t stop_grace_ms;
} node_settings;

/* Serves until SIGTERM or SIGINT. Fails only at the start. */
qp_status node_run(const node_settings *settings, qp_error *err);

#endif
