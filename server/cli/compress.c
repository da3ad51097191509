#include "server/cli/compress.h"

#include "core/base/error.h"
#include "server/cli/subject.h"

qp_status compress_file(const char *path, bool with_side_files, const qp_encode_options *options, qp_buffer *qpz,
                        json_t **report, qp_error *err) {
    subject input;
    qp_buffer text = {0};
    qp_status status = subject_open(&input, path, with_side_files, &options->run, err);
    /* The readers say why a .qpz is no input here. */
    if (status == QP_OK && !input.model)
        status = qp_model_read(input.qpz.items, input.qpz.count, NULL, &input.model, err);
    if (status == QP_OK) status = qp_encode(input.model, options, qpz, &text, err);
    if (status == QP_OK) *report = json_loadb((const char *)text.data, text.size, 0, NULL);
    subject_release(&input);
    qp_buffer_release(&text);
    if (status != QP_OK || *report) return status;
    qp_buffer_release(qpz);
    return QP_FAIL_MEMORY(err);
}
