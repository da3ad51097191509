/* Buffers, and files of plain bytes. */
#include <malloc.h>

#include "proto/api/run.h"
#include "proto/io/file_set.h"
#include "proto/io/files.h"

enum { PIECE_BYTES = 1 << 22 };

void qp_buffer_release(qp_buffer *buffer) {
    if (!buffer) return;
    qp_free(buffer->data);
    *buffer = (qp_buffer){0};
}

/* A buffer does not know its capacity, but the allocator does. */
static bool append(void *user, const void *data, size_t size) {
    qp_buffer *buffer = user;
    qp_bytes bytes = {buffer->data, buffer->size, malloc_usable_size(buffer->data)};
    if (size > SIZE_MAX / 2 || !QP_RESERVE(&bytes, bytes.count + size + 1) || !qp_bytes_append(&bytes, data, size))
        return false;
    bytes.items[bytes.count] = '\0';
    *buffer = (qp_buffer){bytes.items, bytes.count};
    return true;
}

qp_sink qp_buffer_sink(qp_buffer *buffer) {
    return (qp_sink){buffer ? append : NULL, buffer};
}

qp_status qp_file_read(const char *path, const qp_run_options *options, qp_buffer *out, qp_error *err) {
    if (out) *out = (qp_buffer){0};
    if (!path || !out) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_file_read needs a path and a buffer");
    qp_run run;
    QP_TRY(qp_run_begin(&run, options, NULL, err));
    qp_bytes bytes = {0};
    const qp_status status = qp_read_status(qp_read_path(path, &bytes, &run.work), path, err);
    *out = (qp_buffer){bytes.items, bytes.count};
    if (status == QP_OK)
        out->data[out->size] = '\0';
    else
        qp_buffer_release(out);
    return qp_run_end(&run, status);
}

qp_status qp_file_write(const char *path, const void *data, size_t size, const qp_run_options *options, qp_error *err) {
    if (!path || (!data && size > 0)) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_file_write needs a path and the bytes");
    qp_run run;
    QP_TRY(qp_run_begin(&run, options, NULL, err));
    qp_file_set files = {0};
    qp_watched_sink watched = {.work = &run.work, .expected = size};
    const qp_sink sink = qp_watch(&watched);
    bool done = qp_file_set_open(&files, path, NULL, &watched.sink);
    for (size_t at = 0; done && at < size; at += PIECE_BYTES)
        done = sink.write(sink.user, (const uint8_t *)data + at, size - at < PIECE_BYTES ? size - at : PIECE_BYTES);
    return qp_run_end(&run, qp_file_set_end(&files, done ? QP_OK : QP_ERR_IO, err));
}
