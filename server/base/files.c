#include "server/base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

int files_path(char out[PATH_MAX], const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(out, PATH_MAX, format, arguments);
    va_end(arguments);
    if (length >= 0 && length < PATH_MAX) return 0;
    out[0] = '\0';
    return ENAMETOOLONG;
}

int files_parent(char out[PATH_MAX], const char *path) {
    const int length = (int)(qp_file_name(path) - path);
    return length > 0 ? files_path(out, "%.*s", length, path) : files_path(out, "./");
}

int files_read(const char *path, qp_bytes *out) {
    *out = (qp_bytes){0};
    return strcmp(path, "-") == 0 ? qp_read_descriptor(STDIN_FILENO, out, NULL) : qp_read_path(path, out, NULL);
}

int files_sync_folder(const char *path) {
    const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0) return errno;
    /* Some network file systems cannot sync a folder, and say so with EINVAL. */
    const int error = fsync(fd) == 0 || errno == EINVAL ? 0 : errno;
    close(fd);
    return error;
}

int files_sync_parent(const char *path) {
    char folder[PATH_MAX];
    const int error = files_parent(folder, path);
    return error ? error : files_sync_folder(folder);
}

int files_sync_and_close(int fd) {
    const int error = fsync(fd) == 0 ? 0 : errno;
    return close(fd) != 0 && !error ? errno : error;
}

int files_publish(int fd, const char *temporary, const char *path) {
    const int error = files_sync_and_close(fd);
    if (error) return error;
    return rename(temporary, path) == 0 ? files_sync_parent(path) : errno;
}

int files_read_text(const char *path, char **out) {
    qp_bytes bytes;
    int error = files_read(path, &bytes);
    if (!error && !QP_PUSH(&bytes, 0)) error = ENOMEM;
    if (error) free(bytes.items);
    *out = error ? NULL : (char *)bytes.items;
    return error;
}

static int make_folder(const char *path) {
    struct stat info;
    if (stat(path, &info) == 0) return S_ISDIR(info.st_mode) ? 0 : ENOTDIR;
    return mkdir(path, 0777) == 0 || errno == EEXIST ? 0 : errno;
}

int files_make_folders(const char *path) {
    char partial[PATH_MAX];
    int error = files_path(partial, "%s/", path);
    if (error) return error;
    for (char *slash = strchr(partial + 1, '/'); slash && !error; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        error = make_folder(partial);
        *slash = '/';
    }
    return error;
}

bool files_is_older(const char *path, int64_t before_ms) {
    struct stat info;
    return lstat(path, &info) == 0 && info.st_mtim.tv_sec * 1000 + info.st_mtim.tv_nsec / 1000000 < before_ms;
}
