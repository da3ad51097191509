#include "proto/io/json_dump.h"

#include "core/base/array.h"

typedef struct text {
    qp_bytes bytes;
    bool failed; /* for good, so that no text comes out with a gap */
} text;

static int append(const char *piece, size_t size, void *user) {
    text *self = user;
    self->failed = self->failed || !qp_bytes_append(&self->bytes, piece, size);
    return self->failed ? -1 : 0;
}

char *qp_json_dump(const json_t *value, size_t flags) {
    text out = {0};
    if (value && json_dump_callback(value, append, &out, flags) == 0 && append("", 1, &out) == 0)
        return (char *)out.bytes.items;
    qp_free(out.bytes.items);
    return NULL;
}
