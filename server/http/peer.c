#include "server/http/peer.h"

#include <stdlib.h>

/* The daemon then finds the connection closed, and ends it as usual. */
static void on_timeout(uv_timer_t *timer) {
    const peer *self = timer->data;
    shutdown(self->socket_fd, SHUT_RDWR);
}

peer *peer_create(uv_loop_t *loop, int socket_fd, uint64_t patience_ms) {
    peer *self = malloc(sizeof *self);
    if (!self) return NULL;
    *self = (peer){.timer.data = self, .socket_fd = socket_fd, .patience_ms = patience_ms};
    uv_timer_init(loop, &self->timer);
    peer_restart_clock(self);
    return self;
}

void peer_restart_clock(peer *self) {
    if (self) uv_timer_start(&self->timer, on_timeout, self->patience_ms, 0);
}

void peer_stop_clock(peer *self) {
    if (self) uv_timer_stop(&self->timer);
}

static void free_peer(uv_handle_t *timer) {
    free(timer->data);
}

void peer_close(peer *self) {
    if (self) uv_close((uv_handle_t *)&self->timer, free_peer);
}
