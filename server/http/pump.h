/* Drives a libmicrohttpd daemon, started with MHD_USE_EPOLL and no thread of its own, from a libuv loop. */
#ifndef QP_SERVER_HTTP_PUMP_H
#define QP_SERVER_HTTP_PUMP_H

#include <uv.h>

#include "server/http/microhttpd.h"

typedef struct pump {
    struct MHD_Daemon *daemon;
    uv_poll_t poll;
    uv_timer_t timer;
    uv_idle_t soon;
    size_t handshakes; /* connections that may be in mid-handshake; the owner counts them */
    unsigned streak;   /* runs since the last event */
} pump;

/* 0 or a libuv error. */
int pump_open(pump *self, uv_loop_t *loop, struct MHD_Daemon *daemon);

/* Runs the daemon on the loop's next turn. Safe inside the daemon's callbacks. */
void pump_soon(pump *self);

/* Sends what can be sent without waiting, then lets go of the daemon. The loop must run once more before `self` is
 * freed. */
void pump_close(pump *self);

#endif
