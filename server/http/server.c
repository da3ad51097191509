#include "server/http/server.h"

#include <stdlib.h>

#include "core/base/error.h"
#include "server/http/request.h"

#define MAX_CONNECTIONS (2U * MAX_WAITERS)
/* Every open connection costs this much. Half of it is the size of the pieces of an upload. */
#define CONNECTION_MEMORY ((size_t)64 * 1024)

qp_status http_prepare(http_server *self, const http_settings *settings, qp_error *err) {
    *self = (http_server){.settings = *settings};
    QP_TRY(microhttpd_load(err));
    qp_error cause;
    if (settings->token_file && tokens_load(&self->tokens, settings->token_file, &cause) != QP_OK)
        return QP_FAIL(err, cause.status, "cannot use the token file %s: %s", settings->token_file, cause.message);
    return settings->tls_cert ? tls_identity_load(&self->tls, settings->tls_cert, settings->tls_key, err) : QP_OK;
}

void http_release(http_server *self) {
    free(self->tokens.items);
    tls_identity_release(&self->tls);
}

void http_end_handshake(http_server *self, peer *client) {
    if (!client || !client->shaking_hands) return;
    client->shaking_hands = false;
    self->pump.handshakes--;
}

static void on_connection(void *user, struct MHD_Connection *connection, void **state,
                          enum MHD_ConnectionNotificationCode event) {
    http_server *self = user;
    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        const int fd = mhd.get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
        peer *client = *state =
            peer_create(self->service->backend.loop, fd, (uint64_t)self->settings.client_timeout_ms);
        if (client && self->tls.key) {
            client->shaking_hands = true;
            self->pump.handshakes++;
        }
        return;
    }
    http_end_handshake(self, *state);
    peer_close(*state);
    *state = NULL;
    /* At its connection limit the daemon stops accepting, and resumes only in the run after the one that made room. */
    pump_soon(&self->pump);
}

static void on_job_ended(void *listener, const job_id *id) {
    http_server *self = listener;
    waiters_wake_job(&self->waiters, id);
}

static struct MHD_Daemon *start_daemon(http_server *self, int listen_fd) {
    const bool secure = self->tls.key != NULL;
    struct MHD_OptionItem tls_options[] = {{MHD_OPTION_HTTPS_MEM_CERT, 0, self->tls.certificate},
                                           {MHD_OPTION_HTTPS_MEM_KEY, 0, self->tls.key},
                                           {MHD_OPTION_HTTPS_PRIORITIES, 0, TLS_PRIORITIES},
                                           {MHD_OPTION_END, 0, NULL}};
    if (!secure) tls_options[0].option = MHD_OPTION_END;
    /* clang-format off */
    return mhd.start_daemon(
        MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | (secure ? MHD_USE_TLS : 0), 0, NULL, NULL, request_advance, self,
        MHD_OPTION_LISTEN_SOCKET, listen_fd,
        MHD_OPTION_NOTIFY_COMPLETED, request_end, self,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, self,
        MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)((self->settings.client_timeout_ms + 999) / 1000),
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_MEMORY,
        MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1, /* lets it use sendfile */
        MHD_OPTION_ARRAY, tls_options,
        MHD_OPTION_END);
    /* clang-format on */
}

qp_status http_open(http_server *self, service *jobs, int listen_fd, qp_error *err) {
    self->service = jobs;
    struct MHD_Daemon *daemon = start_daemon(self, listen_fd);
    if (!daemon) return QP_FAIL(err, QP_ERR_IO, "libmicrohttpd did not start");
    const int error = pump_open(&self->pump, jobs->backend.loop, daemon);
    if (error) {
        mhd.stop_daemon(daemon);
        return QP_FAIL(err, QP_ERR_IO, "cannot watch the sockets: %s", uv_strerror(error));
    }
    waiters_open(&self->waiters, jobs->backend.loop);
    jobs->on_ended = on_job_ended;
    jobs->listener = self;
    return QP_OK;
}

bool http_is_busy(const http_server *self) {
    return self->requests > self->waiters.count;
}

void http_close(http_server *self) {
    struct MHD_Daemon *daemon = self->pump.daemon;
    self->draining = self->closing = true;
    self->service->on_ended = NULL;
    waiters_close(&self->waiters);
    /* Stopping the daemon with a connection still suspended aborts the process. */
    while (self->suspended > 0) uv_run(self->service->backend.loop, UV_RUN_ONCE);
    pump_close(&self->pump);
    mhd.stop_daemon(daemon);
}
