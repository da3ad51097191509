#include "server/cli/clashes.h"

#include <jansson.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "server/base/files.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/cli/arguments.h"
#include "server/cli/output.h"

typedef enum sharing { SHARED_BY_NONE, SHARED_WITH_INPUT, SHARED_BY_ALL } sharing;

/* Gives all names of one file the same key: its inode, or while it does not exist, its folder's and its own name. */
static sharing identify(const char *path, int fd, char key[PATH_MAX]) {
    struct stat info, null_device;
    char folder[PATH_MAX];
    if ((fd >= 0 ? fstat(fd, &info) : stat(path, &info)) == 0) {
        files_path(key, "%jx:%jx", (uintmax_t)info.st_dev, (uintmax_t)info.st_ino);
        if (S_ISCHR(info.st_mode) && stat("/dev/null", &null_device) == 0 && info.st_rdev == null_device.st_rdev)
            return SHARED_BY_ALL;
        return S_ISCHR(info.st_mode) || S_ISSOCK(info.st_mode) ? SHARED_WITH_INPUT : SHARED_BY_NONE;
    }
    if (files_parent(folder, path) == 0 && stat(folder, &info) == 0)
        files_path(key, "%jx:%jx/%s", (uintmax_t)info.st_dev, (uintmax_t)info.st_ino, qp_file_name(path));
    else
        files_path(key, "?%s", path);
    return SHARED_BY_NONE;
}

/* JSON objects serve as hash maps here, from a key to a name. */
static bool remember(json_t *map, const char *key, const char *name) {
    if (json_object_set_new_nocheck(map, key, json_string_nocheck(name)) == 0) return true;
    log_message("out of memory");
    return false;
}

static exit_code check_output(const command *chosen, const planned_output *planned, json_t *inputs, json_t *outputs) {
    char key[PATH_MAX];
    const sharing shared = identify(planned->path, output_descriptor(planned->path), key);
    if (shared == SHARED_BY_ALL) return EXIT_DONE;
    const char *input = json_string_value(json_object_get(inputs, key));
    if (input && shared == SHARED_BY_NONE)
        return usage_error(chosen, "writing %s would overwrite the input %s", planned->path, input);
    const char *rival = json_string_value(json_object_get(outputs, key));
    if (rival) return usage_error(chosen, "%s and %s would both go to %s", rival, planned->source, planned->path);
    return remember(outputs, key, planned->source) ? EXIT_DONE : EXIT_FAILED;
}

exit_code refuse_clashes(const invocation *call, const planned_output *outputs, size_t count) {
    json_t *read = json_object(), *written = json_object();
    exit_code code = EXIT_DONE;
    for (size_t i = 0; i < call->operand_count && code == EXIT_DONE; i++) {
        const char *path = call->operands[i];
        char key[PATH_MAX];
        identify(path, strcmp(path, "-") == 0 ? STDIN_FILENO : -1, key);
        if (!remember(read, key, path)) code = EXIT_FAILED;
    }
    for (size_t i = 0; i < count && code == EXIT_DONE; i++)
        code = check_output(call->command, &outputs[i], read, written);
    json_decref(read);
    json_decref(written);
    return code;
}
