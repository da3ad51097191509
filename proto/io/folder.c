#include "proto/io/folder.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/io/files.h"

static bool is_among_descriptors(const char *folder) {
    return strcmp(folder, "/dev") == 0 || strncmp(folder, "/proc/", strlen("/proc/")) == 0;
}

bool qp_folder_of(const char *path, char folder[PATH_MAX]) {
    char parent[PATH_MAX];
    if (snprintf(parent, sizeof parent, "%.*s.", (int)(qp_file_name(path) - path), path) >= PATH_MAX) return false;
    return realpath(parent, folder) && !is_among_descriptors(folder);
}

/* `name` is the last part of `path`. Of several spellings the first in byte order is taken, whatever the folder's. */
static void respell_name(char *path, char *name) {
    if (access(path, F_OK) == 0) return;
    name[-1] = '\0';
    DIR *folder = opendir(path);
    name[-1] = '/';
    if (!folder) return;
    bool is_found = false;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        if (strcasecmp(entry->d_name, name) != 0 || (is_found && strcmp(entry->d_name, name) > 0)) continue;
        memcpy(name, entry->d_name, strlen(name));
        is_found = true;
    }
    closedir(folder);
}

/* Models from Windows and macOS spell their side files in any case. Each part from `rest` on is made to match. */
static void respell(char *path, char *rest) {
    for (char *slash; (slash = strchr(rest, '/')); rest = slash + 1) {
        *slash = '\0';
        respell_name(path, rest);
        *slash = '/';
    }
    respell_name(path, rest);
}

bool qp_folder_read(void *user, const char *relative, qp_sink content) {
    const char *folder = user;
    const size_t length = strcmp(folder, "/") == 0 ? 0 : strlen(folder);
    char joined[PATH_MAX], real[PATH_MAX];
    struct stat info;
    if (snprintf(joined, sizeof joined, "%s/%s", folder, relative) >= PATH_MAX) return false;
    respell(joined, joined + strlen(folder) + 1);
    if (!realpath(joined, real) || strncmp(real, folder, length) != 0 || real[length] != '/') return false;
    if (stat(real, &info) != 0 || !S_ISREG(info.st_mode) || (uint64_t)info.st_size > QP_MAX_FILE_BYTES) return false;
    const int fd = open(real, O_RDONLY | O_CLOEXEC);
    if (fd < 0) return false;
    const bool done = qp_pass_on(fd, content);
    close(fd);
    return done;
}
