#include "server/http/address.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "core/base/error.h"
#include "proto/options/options.h"

static bool parse_host(const char *text, size_t length, uint16_t port, address *out) {
    char host[INET6_ADDRSTRLEN];
    const bool bracketed = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    const size_t trim = bracketed ? 1 : 0;
    if (length - 2 * trim >= sizeof host) return false;
    snprintf(host, sizeof host, "%.*s", (int)(length - 2 * trim), text + trim);
    if (bracketed) {
        out->v6 = (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_port = htons(port)};
        return inet_pton(AF_INET6, host, &out->v6.sin6_addr) == 1;
    }
    out->v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_port = htons(port)};
    return inet_pton(AF_INET, strcmp(host, "localhost") == 0 ? "127.0.0.1" : host, &out->v4.sin_addr) == 1;
}

qp_status address_parse(const char *name, const char *text, address *out, qp_error *err) {
    const char *colon = strrchr(text, ':');
    int64_t port = 0;
    if (colon && qp_parse_integer("port", colon + 1, 0, UINT16_MAX, &port, NULL) == QP_OK &&
        parse_host(text, (size_t)(colon - text), (uint16_t)port, out))
        return QP_OK;
    return QP_FAIL(err, QP_ERR_ARGUMENT,
                   "%s must be an IP address and a port up to 65535, such as 127.0.0.1:8080 or [::1]:8080, not '%.64s'",
                   name, text);
}

void address_format(const struct sockaddr *self, char out[ADDRESS_TEXT_SIZE]) {
    char host[INET6_ADDRSTRLEN];
    if (self->sa_family == AF_INET6) {
        const struct sockaddr_in6 *v6 = (const struct sockaddr_in6 *)self;
        snprintf(out, ADDRESS_TEXT_SIZE, "[%s]:%u", inet_ntop(AF_INET6, &v6->sin6_addr, host, sizeof host),
                 ntohs(v6->sin6_port));
    } else {
        const struct sockaddr_in *v4 = (const struct sockaddr_in *)self;
        snprintf(out, ADDRESS_TEXT_SIZE, "%s:%u", inet_ntop(AF_INET, &v4->sin_addr, host, sizeof host),
                 ntohs(v4->sin_port));
    }
}

bool address_is_loopback(const address *self) {
    if (self->any.sa_family == AF_INET6) return IN6_IS_ADDR_LOOPBACK(&self->v6.sin6_addr);
    return ntohl(self->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

int address_listen(address *self, int *fd) {
    *fd = socket(self->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (*fd < 0) return errno;
    const int on = 1;
    socklen_t size = self->any.sa_family == AF_INET6 ? sizeof self->v6 : sizeof self->v4;
    /* Without SO_REUSEADDR a restart would have to wait for the old connections to time out. */
    if (setsockopt(*fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 && bind(*fd, &self->any, size) == 0 &&
        listen(*fd, SOMAXCONN) == 0 && getsockname(*fd, &self->any, &size) == 0)
        return 0;
    const int error = errno;
    close(*fd);
    *fd = -1;
    return error;
}
