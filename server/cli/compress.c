#include "server/cli/compress.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "core/base/error.h"
#include "proto/model.h"
#include "server/base/files.h"
#include "server/cli/isolate.h"
#include "server/cli/side_inputs.h"

static qp_status read_model(const char *path, bool with_side_files, qp_model **out, qp_error *err) {
    char folder[PATH_MAX];
    qp_read_options options = {.isolate = isolate_task, .user = folder};
    if (with_side_files && side_inputs_folder(path, folder)) options.read_side_file = side_inputs_read;
    struct stat info;
    if (stat(path, &info) == 0) QP_TRY(qp_model_check_file_size((uint64_t)info.st_size, err));
    qp_bytes bytes;
    const int error = files_read(path, &bytes);
    qp_status status = error == ENOMEM ? QP_ERR_MEMORY : QP_ERR_IO;
    if (error)
        qp_error_set(err, status, "cannot read the file: %s", strerror(error));
    else
        status = qp_model_read_with(bytes.items, bytes.count, &options, out, err);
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
    if (status == QP_OK) *report = json_loadb((const char *)text.data, text.size, 0, NULL);
    const bool is_reported = status == QP_OK && *report && qp_model_annotate_report(model, *report);
    qp_model_free(model);
    qp_buffer_release(&text);
    if (status != QP_OK || is_reported) return status;
    json_decref(*report);
    *report = NULL;
    qp_buffer_release(qpz);
    return QP_FAIL_MEMORY(err);
}
