#include "proto/io/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/work.h"

enum { PIPE_BYTES = 1 << 16, MOST_STEP = 1 << 24 };

qp_status qp_check_file_size(uint64_t size, qp_error *err) {
    if (size <= QP_MAX_FILE_BYTES) return QP_OK;
    return QP_FAIL(err, QP_ERR_LIMIT, "the file is past the limit of %u GiB", (unsigned)(QP_MAX_FILE_BYTES >> 30));
}

int qp_read_descriptor(int fd, qp_bytes *out, qp_work *work) {
    struct stat info;
    if (fstat(fd, &info) != 0) return errno;
    const bool is_sized = S_ISREG(info.st_mode);
    if (is_sized && (uint64_t)info.st_size > QP_MAX_FILE_BYTES) return EFBIG;
    /* The spare byte lets the read that finds the end happen without growing the array. */
    const size_t expected = is_sized ? (size_t)info.st_size + 1 : PIPE_BYTES;
    if (!QP_RESERVE(out, expected)) return ENOMEM;
    while (out->count <= QP_MAX_FILE_BYTES) {
        const double fraction = is_sized && out->count < expected ? (double)out->count / (double)expected : 0;
        if (work && qp_work_enter(work, QP_STAGE_READ, fraction) != QP_OK) return ECANCELED;
        if (!QP_RESERVE(out, out->count + 1)) return ENOMEM;
        const size_t room = out->capacity - out->count;
        const ssize_t got = read(fd, out->items + out->count, room < MOST_STEP ? room : MOST_STEP);
        if (got == 0) return 0;
        if (got < 0 && errno != EINTR) return errno;
        if (got > 0) out->count += (size_t)got;
    }
    return EFBIG;
}

int qp_read_path(const char *path, qp_bytes *out, qp_work *work) {
    const int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) return errno;
    const int error = qp_read_descriptor(fd, out, work);
    close(fd);
    return error;
}

qp_status qp_read_status(int error, const char *what, qp_error *err) {
    if (error == 0) return QP_OK;
    if (error == EFBIG) return qp_check_file_size(UINT64_MAX, err);
    return QP_FAIL(err, error == ENOMEM ? QP_ERR_MEMORY : QP_ERR_IO, "cannot read %.240s: %s", what, strerror(error));
}

bool qp_pass_on(int fd, qp_sink sink) {
    uint8_t piece[PIPE_BYTES];
    for (;;) {
        const ssize_t size = read(fd, piece, sizeof piece);
        if (size == 0) return true;
        if (size < 0 ? errno != EINTR : !sink.write(sink.user, piece, (size_t)size)) return false;
    }
}

int qp_write_descriptor(int fd, const void *data, size_t size) {
    for (size_t done = 0; done < size;) {
        const ssize_t put = write(fd, (const char *)data + done, size - done);
        if (put < 0 && errno != EINTR) return errno;
        if (put > 0) done += (size_t)put;
    }
    return 0;
}

const char *qp_file_name(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *qp_file_extension(const char *path) {
    const char *name = qp_file_name(path), *dot = strrchr(name, '.');
    return dot && dot != name ? dot : name + strlen(name);
}

void qp_file_stem(const char *path, char out[NAME_MAX + 1]) {
    const char *name = qp_file_name(path);
    (void)snprintf(out, NAME_MAX + 1, "%.*s", (int)(qp_file_extension(name) - name), name);
}
