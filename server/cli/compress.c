#include "server/cli/compress.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "server/base/files.h"

static qp_status read_model(const char *path, qp_model **out, qp_error *err) {
    qp_bytes bytes;
    const int error = files_read(path, &bytes);
    qp_status status = error == ENOMEM ? QP_ERR_MEMORY : QP_ERR_IO;
    if (error)
        qp_error_set(err, status, "cannot read the file: %s", strerror(error));
    else
        status = qp_model_read(bytes.items, bytes.count, out, err);
    free(bytes.items);
    return status;
}

qp_status compress_file(const char *path, const qp_encode_options *options, qp_buffer *qpz, json_t **report,
                        qp_error *err) {
    if (options->run.progress && !options->run.progress(options->run.progress_user, "read", 0))
        return QP_FAIL(err, QP_ERR_CANCELLED, "cancelled");
    qp_model *model = NULL;
    QP_TRY(read_model(path, &model, err));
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
