#include "server/http/access.h"

#include <string.h>
#include <strings.h>

#include "server/http/address.h"
#include "server/http/reply.h"

#define SCHEME "Bearer "
#define HOST_SIZE 264

static bool has_token(request *self) {
    const char *header = request_header(self, MHD_HTTP_HEADER_AUTHORIZATION);
    const bool offered = header && strncasecmp(header, SCHEME, strlen(SCHEME)) == 0;
    const char *text = offered ? header + strlen(SCHEME) : "";
    const token *known = tokens_find(&self->server->tokens, text + strspn(text, " "));
    if (known) {
        memcpy(self->client, known->client, sizeof self->client);
        return true;
    }
    reply_problem(self, PROBLEM_UNAUTHORIZED, "%s",
                  offered ? "this server does not know that token" : "send the header Authorization: Bearer TOKEN");
    reply_header(self, MHD_HTTP_HEADER_WWW_AUTHENTICATE, offered ? "Bearer error=\"invalid_token\"" : "Bearer");
    return false;
}

/* The length of "HOST" in "HOST:PORT" or "HOST". */
static size_t host_length(const char *authority) {
    const char *colon = strrchr(authority, ':');
    return colon && !colon[1 + strspn(colon + 1, "0123456789")] ? (size_t)(colon - authority) : strlen(authority);
}

static bool is_listed(const char *names, const char *authority) {
    const size_t length = host_length(authority);
    for (const char *name = names ? names : ""; *(name += strspn(name, ", ")); name += strcspn(name, ", "))
        if (strcspn(name, ", ") == length && strncasecmp(name, authority, length) == 0) return true;
    return false;
}

/* A stranger can point a name of theirs at this server, but not an address. */
static bool is_own_host(const http_settings *settings, const char *authority) {
    char text[HOST_SIZE];
    address named;
    snprintf(text, sizeof text, "%.*s:0", (int)host_length(authority), authority);
    if (address_parse("Host", text, &named, NULL) == QP_OK && (!settings->is_local || address_is_loopback(&named)))
        return true;
    return is_listed("localhost", authority) || is_listed(settings->allowed_hosts, authority);
}

/* Either scheme will do, since a proxy may have taken off the TLS. */
static bool is_own_origin(const http_settings *settings, const char *origin, const char *host) {
    const size_t skip = strncmp(origin, "http://", 7) == 0 ? 7 : strncmp(origin, "https://", 8) == 0 ? 8 : 0;
    return skip &&
           ((host && strcasecmp(origin + skip, host) == 0) || is_listed(settings->allowed_hosts, origin + skip));
}

bool access_allows(request *self, const char *path) {
    const http_settings *settings = &self->server->settings;
    if (settings->token_file) return strncmp(path, "/v1", 3) != 0 || has_token(self);
    const char *host = request_header(self, MHD_HTTP_HEADER_HOST),
               *origin = request_header(self, MHD_HTTP_HEADER_ORIGIN);
    if (host && !is_own_host(settings, host))
        reply_problem(self, PROBLEM_FOREIGN_HOST,
                      "'%.100s' is not this server's name; start it with --allow-host or --token-file", host);
    else if (origin && !is_own_origin(settings, origin, host))
        reply_problem(self, PROBLEM_FOREIGN_ORIGIN, "pages of '%.100s' may not use this server", origin);
    return !self->status;
}
