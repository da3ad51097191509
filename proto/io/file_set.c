#include "proto/io/file_set.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "proto/io/draft.h"
#include "proto/io/files.h"

typedef struct qp_set_file {
    struct qp_set_file *earlier;
    qp_file_set *set;
    char path[PATH_MAX];
    qp_draft draft;
    int fd;
} set_file;

/* Keeps the first failure. True if `error` is none. */
static bool check(const set_file *file, int error) {
    qp_error *failure = &file->set->failure;
    if (error && failure->status == QP_OK)
        qp_error_set(failure, QP_ERR_IO, "cannot write %.240s: %s", file->path, strerror(error));
    return !error;
}

static bool write_file(void *user, const void *data, size_t size) {
    const set_file *file = user;
    return check(file, qp_write_descriptor(file->fd, data, size));
}

static bool close_file(set_file *file) {
    const int error = file->fd >= 0 && close(file->fd) != 0 ? errno : 0;
    file->fd = -1;
    return check(file, error);
}

static int open_file(set_file *file) {
    for (const set_file *other = file->earlier; other; other = other->earlier)
        if (strcmp(other->path, file->path) == 0) return EEXIST;
    if (qp_is_stream(file->path)) return (file->fd = open(file->path, O_WRONLY | O_CLOEXEC)) < 0 ? errno : 0;
    const int error = qp_draft_plan(&file->draft, file->path);
    return error ? error : qp_draft_create(&file->draft, &file->fd);
}

/* Only the first file and the latest stay open, since there may be thousands. */
bool qp_file_set_open(qp_file_set *set, const char *path, const char *name, qp_sink *out) {
    if (set->latest && set->latest->earlier && !close_file(set->latest)) return false;
    set_file *file = qp_malloc(sizeof *file);
    if (!file) {
        (void)QP_FAIL_MEMORY(&set->failure);
        return false;
    }
    *file = (set_file){.earlier = set->latest, .set = set, .fd = -1};
    set->latest = file;
    *out = (qp_sink){write_file, file};
    const int folder = (int)(qp_file_name(path) - path);
    const int length = snprintf(file->path, PATH_MAX, "%.*s%s", folder, path, name ? name : path + folder);
    return check(file, length < PATH_MAX ? open_file(file) : ENAMETOOLONG);
}

qp_status qp_file_set_end(qp_file_set *set, qp_status status, qp_error *err) {
    for (set_file *file = set->latest; file; file = file->earlier) (void)close_file(file);
    while (set->latest) {
        set_file *file = set->latest;
        if (status == QP_OK && set->failure.status == QP_OK) (void)check(file, qp_draft_commit(&file->draft));
        qp_draft_discard(&file->draft);
        set->latest = file->earlier;
        qp_free(file);
    }
    return set->failure.status == QP_OK ? status : QP_FAIL(err, set->failure.status, "%s", set->failure.message);
}
