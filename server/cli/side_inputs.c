#include "server/cli/side_inputs.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/base/files.h"
#include "server/cli/output.h"

bool side_inputs_folder(const char *input, char folder[PATH_MAX]) {
    char parent[PATH_MAX];
    if (output_descriptor(input) >= 0 || strcmp(input, "/dev/stdin") == 0) return false;
    return files_parent(parent, input) == 0 && realpath(parent, folder);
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

bool side_inputs_read(void *user, const char *relative, qp_sink content) {
    const char *folder = user;
    const size_t length = strcmp(folder, "/") == 0 ? 0 : strlen(folder);
    char joined[PATH_MAX], real[PATH_MAX];
    struct stat info;
    if (files_path(joined, "%s/%s", folder, relative) != 0) return false;
    respell(joined, joined + strlen(folder) + 1);
    if (!realpath(joined, real) || strncmp(real, folder, length) != 0 || real[length] != '/') return false;
    if (stat(real, &info) != 0 || !S_ISREG(info.st_mode) || (uint64_t)info.st_size > QP_MAX_FILE_BYTES) return false;
    qp_bytes bytes;
    const bool done = files_read(real, &bytes) == 0 && content.write(content.user, bytes.items, bytes.count);
    free(bytes.items);
    return done;
}
