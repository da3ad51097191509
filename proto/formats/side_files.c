#include "proto/formats/side_files.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_PATH_BYTES = 1024 };

typedef struct collector {
    qp_bytes *content;
    bool out_of_memory;
} collector;

static bool collect(void *user, const void *data, size_t size) {
    collector *self = user;
    self->out_of_memory |= !qp_bytes_append(self->content, data, size);
    return !self->out_of_memory;
}

static bool stays_below(const char *path) {
    if (*path == '/' || *path == '\0' || strchr(path, ':')) return false;
    for (const char *dots = strstr(path, ".."); dots; dots = strstr(dots + 1, ".."))
        if ((dots == path || dots[-1] == '/') && (dots[2] == '/' || dots[2] == '\0')) return false;
    return true;
}

static bool ask(const qp_resolver *resolver, const char *path, collector *into) {
    into->content->count = 0;
    return stays_below(path) && resolver->read(resolver->user, path, (qp_sink){collect, into});
}

qp_status qp_side_file_read(const qp_resolver *resolver, qp_span path, qp_bytes *content, qp_error *err) {
    const size_t size = qp_span_size(path);
    if (!resolver || !resolver->read || size == 0 || size >= MOST_PATH_BYTES || memchr(path.at, 0, size))
        return QP_ERR_IO;
    char plain[MOST_PATH_BYTES];
    for (size_t i = 0; i < size; i++) plain[i] = (char)(path.at[i] == '\\' ? '/' : path.at[i]);
    plain[size] = '\0';
    /* Exporters write paths of their own machines, to files that travel in one folder. */
    const char *slash = strrchr(plain, '/');
    collector into = {content, false};
    const bool found = ask(resolver, plain, &into) || (slash && ask(resolver, slash + 1, &into));
    if (into.out_of_memory) return QP_FAIL_MEMORY(err);
    return found ? QP_OK : QP_ERR_IO;
}

static int hex_digit(char c) {
    if (c >= '0' && c <= '9') return c - '0';
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'f' ? (c | 0x20) - 'a' + 10 : -1;
}

bool qp_uri_unescape(const char *uri, qp_bytes *path) {
    while (*uri) {
        const bool is_escape = uri[0] == '%' && hex_digit(uri[1]) >= 0 && hex_digit(uri[2]) >= 0;
        const uint8_t byte = (uint8_t)(is_escape ? 16 * hex_digit(uri[1]) + hex_digit(uri[2]) : *uri);
        if (!QP_PUSH(path, byte)) return false;
        uri += is_escape ? 3 : 1;
    }
    return true;
}

bool qp_uri_escape(qp_span path, qp_bytes *uri) {
    static const char DIGITS[] = "0123456789ABCDEF";
    for (const uint8_t *at = path.at; at < path.end; at++) {
        const uint8_t c = *at == '\\' ? '/' : *at;
        const bool is_plain = qp_is_letter(c) || qp_is_digit(c) || (c && strchr("/._-~", c));
        const char escape[3] = {'%', DIGITS[c >> 4], DIGITS[c & 15]};
        if (!(is_plain ? qp_bytes_append(uri, &c, 1) : qp_bytes_append(uri, escape, sizeof escape))) return false;
    }
    return true;
}

static int base64_digit(uint8_t c) {
    if (qp_is_letter(c)) return c >= 'a' ? c - 'a' + 26 : c - 'A';
    if (qp_is_digit(c)) return c - '0' + 52;
    if (c == '+' || c == '-') return 62;
    return c == '/' || c == '_' ? 63 : -1;
}

qp_status qp_uri_data(const qp_input *in, const char *uri, qp_bytes *content) {
    const char *comma = strchr(uri, ',');
    if (!comma) return QP_REFUSE(in, "a data URI has no comma");
    const char *mark = strstr(uri, ";base64,");
    if (!mark || mark > comma) return qp_uri_unescape(comma + 1, content) ? QP_OK : QP_FAIL_MEMORY(in->err);
    const size_t total = content->count + strlen(comma) / 4 * 3 + 3;
    if (!QP_RESERVE(content, total)) return QP_FAIL_MEMORY(in->err);
    uint32_t bits = 0;
    unsigned held = 0;
    for (const uint8_t *at = (const uint8_t *)comma + 1; *at && *at != '='; at++) {
        if (*at <= ' ') continue;
        const int digit = base64_digit(*at);
        if (digit < 0) return QP_REFUSE(in, "a data URI is not valid base64");
        bits = bits << 6 | (uint32_t)digit;
        held += 6;
        if (held < 8) continue;
        held -= 8;
        content->items[content->count++] = (uint8_t)(bits >> held);
    }
    return QP_OK;
}
