/* Where the server listens. */
#ifndef QP_SERVER_HTTP_ADDRESS_H
#define QP_SERVER_HTTP_ADDRESS_H

#include <netinet/in.h>

#include "core/public.h"

#define ADDRESS_TEXT_SIZE (INET6_ADDRSTRLEN + 8)

typedef union address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} address;

/* Takes 127.0.0.1:8080, [::1]:8080 or localhost:8080, and looks up no names. `name` is for the message. */
qp_status address_parse(const char *name, const char *text, address *out, qp_error *err);
void address_format(const struct sockaddr *self, char out[ADDRESS_TEXT_SIZE]);
bool address_is_loopback(const address *self);

/* Opens a listening socket, and replaces a port of 0 by the real one. 0 or an errno value. */
int address_listen(address *self, int *fd);

#endif
