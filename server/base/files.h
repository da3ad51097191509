/* Blocking file calls. Each returns 0 or an errno value. */
#ifndef QP_SERVER_BASE_FILES_H
#define QP_SERVER_BASE_FILES_H

#include <errno.h>
#include <limits.h>

#include "proto/io/files.h"

/* A path that does not fit gives ENAMETOOLONG and an empty `out`, never a shortened one. */
int files_path(char out[PATH_MAX], const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The folder that holds `path`, with its final slash; "./" for a bare name. */
int files_parent(char out[PATH_MAX], const char *path);

/* Reads a file or a pipe to its end; "-" is standard input. The caller frees `out->items`, also after a failure. */
int files_read(const char *path, qp_bytes *out);
/* The same with a final NUL. `*out` is the caller's to free, and NULL after a failure. */
int files_read_text(const char *path, char **out);

/* Renames the file so that `path` is whole or absent, even after a loss of power. Both close `fd` in any case. */
int files_publish(int fd, const char *temporary, const char *path);
int files_sync_and_close(int fd);
int files_sync_folder(const char *path);
int files_sync_parent(const char *path);

static inline bool files_is_full(int error) {
    return error == ENOSPC || error == EDQUOT;
}

/* Like mkdir -p. */
int files_make_folders(const char *path);

/* Whether it is there, and was last written before that many milliseconds since 1970. */
bool files_is_older(const char *path, int64_t before_ms);

#endif
