#include "server/http/pump.h"

#include <stdbool.h>

/* A resumed connection takes a few runs to send its reply. The cap keeps a fast upload from delaying the exit. */
#define FINAL_RUNS 16
/* While a TLS handshake waits for its client, libmicrohttpd 0.9.75 claims to have work without end. So after this many
 * runs in a row it gets a rest, which any event cuts short. */
#define LONGEST_STREAK 32U
#define REST_MS 4

static void run_daemon(pump *self);

static void on_readable(uv_poll_t *handle, int status, int events) {
    (void)status, (void)events;
    pump *self = handle->data;
    self->streak = 0;
    run_daemon(self);
}

static void on_timer(uv_timer_t *handle) {
    run_daemon(handle->data);
}

static void on_soon(uv_idle_t *handle) {
    run_daemon(handle->data);
}

/* The daemon's sockets are edge-triggered, so work that it has left shows only as a timeout of 0. An idle handle
 * serves that case, because libuv 1.44 reruns a 0 ms timer within one turn and starves the other handles. */
static void run_daemon(pump *self) {
    uv_idle_stop(&self->soon);
    uv_timer_stop(&self->timer);
    mhd.run(self->daemon);
    MHD_UNSIGNED_LONG_LONG timeout = 0;
    if (mhd.get_timeout(self->daemon, &timeout) != MHD_YES) return;
    if (timeout == 0 && self->handshakes > 0 && ++self->streak % LONGEST_STREAK == 0) timeout = REST_MS;
    if (timeout == 0)
        pump_soon(self);
    else
        uv_timer_start(&self->timer, on_timer, timeout, 0);
}

int pump_open(pump *self, uv_loop_t *loop, struct MHD_Daemon *daemon) {
    *self = (pump){.daemon = daemon, .poll.data = self, .timer.data = self, .soon.data = self};
    const union MHD_DaemonInfo *info = mhd.get_daemon_info(daemon, MHD_DAEMON_INFO_EPOLL_FD);
    const int error = info ? uv_poll_init(loop, &self->poll, info->epoll_fd) : UV_ENOTSUP;
    if (error) return error;
    uv_timer_init(loop, &self->timer);
    uv_idle_init(loop, &self->soon);
    uv_poll_start(&self->poll, UV_READABLE, on_readable);
    pump_soon(self);
    return 0;
}

void pump_soon(pump *self) {
    if (self->daemon) uv_idle_start(&self->soon, on_soon);
}

void pump_close(pump *self) {
    for (int i = 0; i < FINAL_RUNS; i++) mhd.run(self->daemon);
    self->daemon = NULL;
    uv_close((uv_handle_t *)&self->poll, NULL);
    uv_close((uv_handle_t *)&self->timer, NULL);
    uv_close((uv_handle_t *)&self->soon, NULL);
}
