/* The server's figures in Prometheus's text format. */
#ifndef QP_SERVER_HTTP_PROMETHEUS_H
#define QP_SERVER_HTTP_PROMETHEUS_H

#include "server/http/server.h"

#define PROMETHEUS_TYPE "text/plain; version=0.0.4; charset=utf-8"

/* `depth` is NULL when the database did not answer. The caller frees the text, which is NULL when memory ran out. */
char *prometheus_text(const http_server *server, const queue_depth *depth, size_t *size);

#endif
