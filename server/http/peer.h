/* One client's connection, which is dropped when it takes too long over a request. libmicrohttpd's own timeout starts
 * afresh with every byte, so a trickle would hold a connection for ever. */
#ifndef QP_SERVER_HTTP_PEER_H
#define QP_SERVER_HTTP_PEER_H

#include <stdbool.h>
#include <uv.h>

typedef struct peer {
    uv_timer_t timer;
    int socket_fd;
    uint64_t patience_ms;
    bool shaking_hands; /* speaks TLS, and has yet to make a request */
} peer;

/* Its time starts at once. NULL when memory ran out, which the other calls take too. */
peer *peer_create(uv_loop_t *loop, int socket_fd, uint64_t patience_ms);

/* Gives the client its whole time again. */
void peer_restart_clock(peer *self);
/* For as long as the delay is the server's. */
void peer_stop_clock(peer *self);

/* The loop frees it. */
void peer_close(peer *self);

#endif
