#include "server/http/node_routes.h"

#include "proto/quadpress.h"
#include "server/http/prometheus.h"
#include "server/http/reply.h"

#define PAGE_POLICY                                                                                                    \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' blob:; connect-src 'self'; base-uri "     \
    "'none'; "                                                                                                         \
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

void answer_health(request *self) {
    reply_json(self, MHD_HTTP_OK, json_pack("{s:s, s:s}", "status", "ok", "version", QP_VERSION));
}

/* The cause may name the database's host and user, so it goes to the log alone. */
static void on_checked(request *self) {
    if (self->call.result == CALL_OK)
        answer_health(self);
    else
        reply_problem(self, PROBLEM_UNAVAILABLE, "the database or the data folder has failed; the log says how");
}

void answer_ready(request *self) {
    if (self->server->draining)
        reply_problem(self, PROBLEM_STOPPING, "the server is shutting down");
    else
        service_check(request_defer(self, on_checked));
}

static void on_measured(request *self) {
    size_t size = 0;
    char *text = prometheus_text(self->server, self->call.result == CALL_OK ? &self->call.depth : NULL, &size);
    reply_text(self, MHD_HTTP_OK, PROMETHEUS_TYPE, text, size);
}

void answer_metrics(request *self) {
    service_measure(request_defer(self, on_measured));
}

void answer_asset(request *self) {
    const asset *file = self->route->asset;
    request_set_reply(self, MHD_HTTP_OK,
                      mhd.create_response_from_buffer(asset_size(file), (void *)file->begin, MHD_RESPMEM_PERSISTENT));
    reply_header(self, MHD_HTTP_HEADER_CONTENT_TYPE, file->type);
    reply_header(self, MHD_HTTP_HEADER_CACHE_CONTROL, "no-cache");
    reply_header(self, "Content-Security-Policy", PAGE_POLICY);
    reply_header(self, "Referrer-Policy", "no-referrer");
}
