#include "server/http/stall.h"

#include <stdlib.h>

struct stall_guard {
    uv_timer_t timer;
    int socket_fd;
    uint64_t patience_ms;
};

/* The daemon then finds the connection closed, and ends it as usual. */
static void on_timeout(uv_timer_t *timer) {
    const stall_guard *self = timer->data;
    shutdown(self->socket_fd, SHUT_RDWR);
}

stall_guard *stall_guard_create(uv_loop_t *loop, int socket_fd, uint64_t patience_ms) {
    stall_guard *self = malloc(sizeof *self);
    if (!self) return NULL;
    *self = (stall_guard){.timer.data = self, .socket_fd = socket_fd, .patience_ms = patience_ms};
    uv_timer_init(loop, &self->timer);
    stall_guard_restart(self);
    return self;
}

void stall_guard_restart(stall_guard *self) {
    if (self) uv_timer_start(&self->timer, on_timeout, self->patience_ms, 0);
}

void stall_guard_pause(stall_guard *self) {
    if (self) uv_timer_stop(&self->timer);
}

static void free_guard(uv_handle_t *timer) {
    free(timer->data);
}

void stall_guard_close(stall_guard *self) {
    if (self) uv_close((uv_handle_t *)&self->timer, free_guard);
}
