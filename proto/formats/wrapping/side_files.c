#include "proto/formats/wrapping/side_files.h"

#include <stdlib.h>
#include <string.h>

#include "proto/io/output.h"
#include "proto/io/unicode.h"

static qp_status unpack_as_spelled(const qp_source *source, qp_span path, qp_bytes *content, qp_error *err) {
    for (size_t i = source->layer_count; i-- > 0;) {
        const qp_layer *layer = &source->layers[i];
        qp_archive_entry *entry = qp_archive_search(&layer->archive, layer->folder, path);
        if (entry) return qp_archive_read(&layer->archive, entry, content, err);
    }
    return QP_ERR_IO;
}

static bool stays_below(const char *path) {
    if (*path == '/' || *path == '\0' || strchr(path, ':')) return false;
    for (const char *dots = strstr(path, ".."); dots; dots = strstr(dots + 1, ".."))
        if ((dots == path || dots[-1] == '/') && (dots[2] == '/' || dots[2] == '\0')) return false;
    return true;
}

static bool ask(const qp_read_options *options, const char *path, qp_collector *into) {
    into->bytes->count = 0;
    return stays_below(path) && options->read_side_file(options->side_file_user, path, qp_collector_sink(into));
}

static qp_status ask_as_spelled(const qp_source *source, qp_span path, qp_bytes *content, qp_error *err) {
    const size_t size = qp_span_size(path);
    if (!source->options->read_side_file || size >= QP_MOST_PATH_BYTES || memchr(path.at, 0, size)) return QP_ERR_IO;
    char plain[QP_MOST_PATH_BYTES];
    for (size_t i = 0; i < size; i++) plain[i] = (char)(path.at[i] == '\\' ? '/' : path.at[i]);
    plain[size] = '\0';
    /* Exporters write paths of their own machines, to files that travel in one folder. */
    const char *slash = strrchr(plain, '/');
    qp_collector into = {content, false};
    const bool found = ask(source->options, plain, &into) || (slash && ask(source->options, slash + 1, &into));
    if (into.out_of_memory) return QP_FAIL_MEMORY(err);
    return found ? QP_OK : QP_ERR_IO;
}

/* Some exporters quote a path. One in a legacy code page may name a file whose own name has since become UTF-8. */
static qp_status fetch_by(qp_side_file_fn *fetch, const qp_source *source, qp_span path, qp_bytes *content,
                          qp_error *err) {
    if (qp_span_size(path) >= 2 && *path.at == '"' && path.end[-1] == '"') path = (qp_span){path.at + 1, path.end - 1};
    qp_status status = path.at == path.end ? QP_ERR_IO : fetch(source, path, content, err);
    if (status != QP_ERR_IO || qp_unicode_is_utf8(path)) return status;
    qp_bytes mended = {0};
    status =
        qp_unicode_mend(path, &mended) ? fetch(source, qp_span_of_bytes(&mended), content, err) : QP_FAIL_MEMORY(err);
    qp_free(mended.items);
    return status;
}

qp_status qp_side_file_unpack(const qp_source *source, qp_span path, qp_bytes *content, qp_error *err) {
    return fetch_by(unpack_as_spelled, source, path, content, err);
}

qp_status qp_side_file_read(const qp_source *source, qp_span path, qp_bytes *content, qp_error *err) {
    const qp_status status = qp_side_file_unpack(source, path, content, err);
    return status == QP_ERR_IO ? fetch_by(ask_as_spelled, source, path, content, err) : status;
}

static int hex_digit(uint8_t c) {
    if (qp_is_digit(c)) return c - '0';
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'f' ? (c | 0x20) - 'a' + 10 : -1;
}

int qp_hex_byte(const uint8_t digits[2]) {
    return hex_digit(digits[0]) < 0 || hex_digit(digits[1]) < 0 ? -1 : 16 * hex_digit(digits[0]) + hex_digit(digits[1]);
}

bool qp_uri_unescape(qp_span uri, qp_bytes *path) {
    while (uri.at < uri.end) {
        const int escaped = *uri.at == '%' && qp_span_size(uri) >= 3 ? qp_hex_byte(uri.at + 1) : -1;
        if (!QP_PUSH(path, (uint8_t)(escaped < 0 ? *uri.at : escaped))) return false;
        uri.at += escaped < 0 ? 1 : 3;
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
    if (!mark || mark > comma) return qp_uri_unescape(qp_span_of(comma + 1), content) ? QP_OK : QP_FAIL_MEMORY(in->err);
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
