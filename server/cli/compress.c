#include "server/cli/compress.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "core/base/error.h"
#include "server/base/files.h"
#include "server/cli/output.h"

/* `user` is the real path of the input's folder. Links are followed, but not out of it, nor to a pipe or a device. */
static bool read_side_file(void *user, const char *relative, qp_sink content) {
    const char *folder = user;
    const size_t length = strcmp(folder, "/") == 0 ? 0 : strlen(folder);
    char joined[PATH_MAX], real[PATH_MAX];
    struct stat info;
    if (files_path(joined, "%s/%s", folder, relative) != 0 || !realpath(joined, real)) return false;
    if (strncmp(real, folder, length) != 0 || real[length] != '/') return false;
    if (stat(real, &info) != 0 || !S_ISREG(info.st_mode)) return false;
    qp_bytes bytes;
    const bool done = files_read(real, &bytes) == 0 && content.write(content.user, bytes.items, bytes.count);
    free(bytes.items);
    return done;
}

/* False for standard input and the like, which lie in no folder of the user's. */
static bool find_folder(const char *path, char folder[PATH_MAX]) {
    char parent[PATH_MAX];
    if (output_descriptor(path) >= 0 || strcmp(path, "/dev/stdin") == 0) return false;
    return files_parent(parent, path) == 0 && realpath(parent, folder);
}

static qp_status read_model(const char *path, bool with_side_files, qp_model **out, qp_error *err) {
    char folder[PATH_MAX];
    const qp_resolver beside = {read_side_file, folder};
    const qp_resolver *resolver = with_side_files && find_folder(path, folder) ? &beside : NULL;
    qp_bytes bytes;
    const int error = files_read(path, &bytes);
    qp_status status = error == ENOMEM ? QP_ERR_MEMORY : QP_ERR_IO;
    if (error)
        qp_error_set(err, status, "cannot read the file: %s", strerror(error));
    else
        status = qp_model_read_with(bytes.items, bytes.count, resolver, out, err);
    free(bytes.items);
    return status;
}

qp_status compress_file(const char *path, bool with_side_files, const qp_encode_options *options, qp_buffer *qpz,
                        json_t **report, qp_error *err) {
    if (options->run.progress && !options->run.progress(options->run.progress_user, "read", 0))
        return QP_FAIL(err, QP_ERR_CANCELLED, "cancelled");
    qp_model *model = NULL;
    QP_TRY(read_model(path, with_side_files, &model, err));
    qp_buffer text = {0};
    const qp_status status = qp_encode(model, options, qpz, &text, err);
    qp_model_free(model);
    if (status != QP_OK) return status;

    *report = json_loadb((const char *)text.data, text.size, 0, NULL);
    qp_buffer_release(&text);
    if (*report) return QP_OK;
    qp_buffer_release(qpz);
    return QP_FAIL_MEMORY(err);
}
