#include "server/http/tokens.h"

#include <nettle/memops.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "server/base/files.h"

#define BLANKS " \t\r"
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

static void digest_of(const char *text, size_t length, uint8_t out[SHA256_DIGEST_SIZE]) {
    struct sha256_ctx state;
    sha256_init(&state);
    sha256_update(&state, length, (const uint8_t *)text);
    sha256_digest(&state, SHA256_DIGEST_SIZE, out);
}

/* The length of the run of visible ASCII at `text`. */
static size_t word_length(const char *text) {
    size_t length = 0;
    while (text[length] > ' ' && text[length] < 0x7F) length++;
    return length;
}

static bool ends_line(const char *text) {
    return !*text || *text == '\n' || *text == '#';
}

static qp_status parse_line(token_list *self, const char *line, size_t number, qp_error *err) {
    line += strspn(line, BLANKS);
    if (ends_line(line)) return QP_OK;
    const size_t length = word_length(line);
    const char *name = line + length + strspn(line + length, BLANKS);
    const size_t name_length = ends_line(name) ? 0 : word_length(name);
    if (!ends_line(name + name_length + strspn(name + name_length, BLANKS)) || name_length >= JOB_CLIENT_SIZE)
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "line %zu must be TOKEN or TOKEN NAME in ASCII, with a name of up to %d",
                       number, JOB_CLIENT_SIZE - 1);
    if (length < TOKEN_LEAST_LENGTH)
        return QP_FAIL(err, QP_ERR_BAD_INPUT,
                       "the token on line %zu is under %d characters; `openssl rand -hex 32` makes a good one", number,
                       TOKEN_LEAST_LENGTH);
    token entry = {0};
    digest_of(line, length, entry.digest);
    memcpy(entry.client, name, name_length);
    return QP_PUSH(self, entry) ? QP_OK : QP_FAIL_MEMORY(err);
}

qp_status tokens_parse(token_list *self, const char *text, qp_error *err) {
    if (strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0) text += strlen(BYTE_ORDER_MARK);
    token_list fresh = {0};
    qp_status status = QP_OK;
    for (size_t number = 1; *text && status == QP_OK; number++) {
        status = parse_line(&fresh, text, number, err);
        text += strcspn(text, "\n");
        text += *text == '\n';
    }
    if (status == QP_OK && fresh.count == 0) status = QP_FAIL(err, QP_ERR_BAD_INPUT, "it holds no token");
    free(status == QP_OK ? self->items : fresh.items);
    if (status == QP_OK) *self = fresh;
    return status;
}

qp_status tokens_load(token_list *self, const char *path, qp_error *err) {
    char *text = NULL;
    const int error = files_read_text(path, &text);
    if (error) return QP_FAIL(err, QP_ERR_IO, "%s", strerror(error));
    const qp_status status = tokens_parse(self, text, err);
    explicit_bzero(text, strlen(text));
    free(text);
    return status;
}

const token *tokens_find(const token_list *self, const char *text) {
    uint8_t digest[SHA256_DIGEST_SIZE];
    digest_of(text, strlen(text), digest);
    const token *found = NULL;
    for (size_t i = 0; i < self->count; i++)
        if (memeql_sec(digest, self->items[i].digest, sizeof digest)) found = &self->items[i];
    return found;
}
