/* Drops a client that takes too long over a request. libmicrohttpd's own timeout starts afresh with every byte, so a
 * trickle would hold a connection for ever. */
#ifndef QP_SERVER_HTTP_STALL_H
#define QP_SERVER_HTTP_STALL_H

#include <uv.h>

typedef struct stall_guard stall_guard;

/* Starts at once. NULL when memory ran out, which the other calls take too. */
stall_guard *stall_guard_create(uv_loop_t *loop, int socket_fd, uint64_t patience_ms);

/* Gives the client its whole time again. */
void stall_guard_restart(stall_guard *self);
/* For as long as the delay is the server's. */
void stall_guard_pause(stall_guard *self);

/* The loop frees it. */
void stall_guard_close(stall_guard *self);

#endif
