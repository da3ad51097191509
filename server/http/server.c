#include "server/http/server.h"

#include "core/base/error.h"
#include "server/http/request.h"

#define MAX_CONNECTIONS (2U * MAX_WAITERS)
#define IDLE_SECONDS 60U
/* Every open connection costs this much. Half of it is the size of the pieces of an upload. */
#define CONNECTION_MEMORY ((size_t)64 * 1024)

/* At its connection limit the daemon stops accepting, and resumes only in the run after the one that made room. */
static void on_connection(void *user, struct MHD_Connection *connection, void **state,
                          enum MHD_ConnectionNotificationCode event) {
    (void)connection, (void)state;
    http_server *self = user;
    if (event == MHD_CONNECTION_NOTIFY_CLOSED) pump_soon(&self->pump);
}

static void on_job_ended(void *listener, const job_id *id) {
    http_server *self = listener;
    waiters_wake_job(&self->waiters, id);
}

qp_status http_open(http_server *self, service *jobs, int listen_fd, uint64_t max_upload, qp_error *err) {
    *self = (http_server){.service = jobs, .max_upload = max_upload};
    /* clang-format off */
    struct MHD_Daemon *daemon = MHD_start_daemon(
        MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, request_advance, self,
        MHD_OPTION_LISTEN_SOCKET, listen_fd,
        MHD_OPTION_NOTIFY_COMPLETED, request_end, self,
        MHD_OPTION_NOTIFY_CONNECTION, on_connection, self,
        MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS,
        MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_MEMORY,
        MHD_OPTION_SIGPIPE_HANDLED_BY_APP, 1, /* lets it use sendfile */
        MHD_OPTION_END);
    /* clang-format on */
    if (!daemon) return QP_FAIL(err, QP_ERR_IO, "libmicrohttpd did not start");
    const int error = pump_open(&self->pump, jobs->loop, daemon);
    if (error) {
        MHD_stop_daemon(daemon);
        return QP_FAIL(err, QP_ERR_IO, "cannot watch the sockets: %s", uv_strerror(error));
    }
    waiters_open(&self->waiters, jobs->loop);
    jobs->on_ended = on_job_ended;
    jobs->listener = self;
    return QP_OK;
}

void http_close(http_server *self) {
    struct MHD_Daemon *daemon = self->pump.daemon;
    self->stopping = true;
    self->service->on_ended = NULL;
    waiters_close(&self->waiters);
    /* Stopping the daemon with a connection still suspended aborts the process. */
    while (self->suspended > 0) uv_run(self->service->loop, UV_RUN_ONCE);
    pump_close(&self->pump);
    MHD_stop_daemon(daemon);
}
