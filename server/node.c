#include "server/node.h"

#include <signal.h>
#include <string.h>
#include <sys/resource.h>

#include "core/base/error.h"
#include "proto/quadpress.h"
#include "server/base/log.h"

#define DRAIN_CHECK_MS 20

/* Everything that the loop may touch until its last turn. */
typedef struct node {
    const node_settings *settings;
    uv_loop_t loop;
    uv_signal_t terminate, interrupt, hang_up;
    uv_timer_t drain;
    uint64_t stop_at; /* by uv_now() */
    bool stopped;
    service service;
    http_server http;
} node;

/* ---- Signals ---- */

static void check_drained(uv_timer_t *timer) {
    node *self = timer->data;
    const bool busy = runner_busy_slots(self->service.runner) > 0 || http_is_busy(&self->http);
    if (busy && uv_now(&self->loop) < self->stop_at) return;
    self->stopped = true;
    uv_timer_stop(timer);
    uv_stop(&self->loop);
}

/* The first signal leaves the work in hand some time to finish. A second one does not. */
static void on_stop_signal(uv_signal_t *handle, int signal_number) {
    node *self = handle->data;
    if (self->stopped) return;
    const int64_t grace_ms = self->http.draining ? 0 : self->settings->stop_grace_ms;
    LOG_INFO("server_stopping", TEXT_FIELD("signal", signal_number == SIGINT ? "SIGINT" : "SIGTERM"),
             NUMBER_FIELD("grace_ms", grace_ms));
    self->http.draining = true;
    runner_drain(self->service.runner);
    self->stop_at = uv_now(&self->loop) + (uint64_t)grace_ms;
    uv_timer_start(&self->drain, check_drained, 0, DRAIN_CHECK_MS);
}

static void on_hang_up(uv_signal_t *handle, int signal_number) {
    (void)signal_number;
    http_server *http = &((node *)handle->data)->http;
    qp_error err;
    if (tokens_load(&http->tokens, http->settings.token_file, &err) == QP_OK)
        LOG_INFO("tokens_reloaded", NUMBER_FIELD("count", http->tokens.count));
    else
        LOG_ERROR("tokens_not_reloaded", TEXT_FIELD("detail", err.message));
}

static void watch_signal(node *self, uv_signal_t *handle, uv_signal_cb handler, int signal_number) {
    uv_signal_init(&self->loop, handle);
    handle->data = self;
    uv_signal_start(handle, handler, signal_number);
}

/* ---- Serving ---- */

static void announce(const node *self, const char *where) {
    const job_settings *jobs = &self->settings->jobs;
    const http_settings *http = &self->settings->http;
    LOG_INFO("server_started", TEXT_FIELD("version", QP_VERSION), TEXT_FIELD("node", self->service.backend.node),
             TEXT_FIELD("listen", where), TEXT_FIELD("data", jobs->data_folder),
             TEXT_FIELD("database", jobs->database_url ? "postgresql" : "sqlite"), NUMBER_FIELD("cpus", jobs->cpus),
             NUMBER_FIELD("workers", jobs->workers), NUMBER_FIELD("job_memory", jobs->job_memory),
             NUMBER_FIELD("tokens", self->http.tokens.count));
    printf("listening on %s://%s\n", http->tls_cert ? "https" : "http", where);
    if (fflush(stdout) != 0) clearerr(stdout); /* a server needs no standard output */
}

static qp_status serve(node *self, qp_error *err) {
    address listen = self->settings->listen;
    char where[ADDRESS_TEXT_SIZE];
    int fd = -1;
    const int error = address_listen(&listen, &fd);
    address_format(&listen.any, where);
    if (error) return QP_FAIL(err, QP_ERR_IO, "cannot listen on %s: %s", where, strerror(error));
    QP_TRY(service_start(&self->service, err));
    QP_TRY(http_open(&self->http, &self->service, fd, err));
    uv_timer_init(&self->loop, &self->drain);
    self->drain.data = self;
    watch_signal(self, &self->terminate, on_stop_signal, SIGTERM);
    watch_signal(self, &self->interrupt, on_stop_signal, SIGINT);
    if (self->settings->http.token_file) watch_signal(self, &self->hang_up, on_hang_up, SIGHUP);
    announce(self, where);
    uv_run(&self->loop, UV_RUN_DEFAULT);
    http_close(&self->http);
    return QP_OK;
}

/* An upload holds two descriptors, so the usual soft limit of 1024 would come before the connection limit. */
static void raise_file_limit(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

static void close_handle(uv_handle_t *handle, void *user) {
    (void)user;
    if (!uv_is_closing(handle)) uv_close(handle, NULL);
}

qp_status node_run(const node_settings *settings, qp_error *err) {
    node self = {.settings = settings};
    const int error = uv_loop_init(&self.loop);
    if (error) return QP_FAIL(err, QP_ERR_IO, "cannot start the event loop: %s", uv_strerror(error));
    raise_file_limit();
    signal(SIGPIPE, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    qp_status status = http_prepare(&self.http, &settings->http, err);
    if (status == QP_OK) {
        status = service_open(&self.service, &self.loop, &settings->jobs, err);
        if (status == QP_OK) status = serve(&self, err);
        service_close(&self.service);
    }
    if (status == QP_OK) LOG_INFO("server_stopped", TEXT_FIELD("node", self.service.backend.node));
    uv_walk(&self.loop, close_handle, NULL);
    uv_run(&self.loop, UV_RUN_DEFAULT);
    uv_loop_close(&self.loop);
    http_release(&self.http);
    return status;
}
