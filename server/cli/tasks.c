#include "server/cli/tasks.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/clock.h"
#include "core/base/error.h"
#include "server/base/files.h"
#include "server/cli/compress.h"

typedef struct task_call {
    const task_plan *plan;
    const qp_run_options *run;
    const char *input;
    qp_sink result;
    json_t **report;
} task_call;

/* ---- encode ---- */

static qp_status run_encode(const task_call *call, qp_error *err) {
    qp_encode_options options = call->plan->encode;
    options.run = *call->run;
    qp_buffer qpz = {0};
    QP_TRY(compress_file(call->input, false, &options, &qpz, call->report, err));
    const bool written = call->result.write(call->result.user, qpz.data, qpz.size);
    qp_buffer_release(&qpz);
    return written ? QP_OK : QP_FAIL(err, QP_ERR_IO, "cannot write the result");
}

/* ---- decode ---- */

typedef struct counting_sink {
    qp_sink inner;
    size_t bytes;
} counting_sink;

static bool count_and_write(void *user, const void *data, size_t size) {
    counting_sink *self = user;
    self->bytes += size;
    return self->inner.write(self->inner.user, data, size);
}

static void keep_warning(void *user, const char *sentence) {
    json_array_append_new(user, json_string(sentence));
}

static double tenths(double ms) {
    return round(10 * ms) / 10;
}

static qp_status decode_bytes(const task_call *call, const qp_bytes *qpz, double began_ms, qp_error *err) {
    const double read_ms = qp_now_ms();
    qp_decode_options options = call->plan->decode;
    options.run = *call->run;
    qp_model *model = NULL;
    QP_TRY(qp_decode(qpz->items, qpz->count, &options, &model, err));
    const double decoded_ms = qp_now_ms();

    json_t *warnings = json_array();
    counting_sink sink = {.inner = call->result};
    const qp_status status = qp_model_write_with(model, call->plan->mesh_format, (qp_sink){count_and_write, &sink},
                                                 &(qp_write_options){.warn = keep_warning, .user = warnings}, err);
    size_t vertices = 0, triangles = 0;
    qp_model_positions(model, &vertices);
    qp_model_indices(model, &triangles);
    qp_model_free(model);
    const double ended_ms = qp_now_ms();
    /* clang-format off */
    *call->report = json_pack("{s:{s:s, s:I}, s:{s:s, s:I, s:I, s:I}, s:{s:f, s:f, s:f, s:f}, s:i, s:o}",
        "input", "format", "qpz", "bytes", (json_int_t)qpz->count,
        "output", "format", call->plan->result_format, "bytes", (json_int_t)sink.bytes,
            "vertices", (json_int_t)vertices, "triangles", (json_int_t)triangles,
        "timing_ms", "read", tenths(read_ms - began_ms), "decode", tenths(decoded_ms - read_ms),
            "write", tenths(ended_ms - decoded_ms), "total", tenths(ended_ms - began_ms),
        "threads", (int)call->run->threads,
        "warnings", warnings);
    /* clang-format on */
    return status == QP_OK && !*call->report ? QP_FAIL_MEMORY(err) : status;
}

static qp_status run_decode(const task_call *call, qp_error *err) {
    const double began_ms = qp_now_ms();
    qp_bytes qpz;
    const int error = files_read(call->input, &qpz);
    const qp_status status =
        error ? QP_FAIL(err, error == ENOMEM ? QP_ERR_MEMORY : QP_ERR_IO, "cannot read the file: %s", strerror(error))
              : decode_bytes(call, &qpz, began_ms, err);
    free(qpz.items);
    return status;
}

qp_status task_run(const task_plan *plan, const qp_run_options *run, const char *input, qp_sink result, json_t **report,
                   qp_error *err) {
    static qp_status (*const runners[TASK_COUNT])(const task_call *, qp_error *) = {
        [TASK_ENCODE] = run_encode,
        [TASK_DECODE] = run_decode,
    };
    *report = NULL;
    const qp_status status = runners[plan->kind](&(task_call){plan, run, input, result, report}, err);
    if (status == QP_OK) return QP_OK;
    json_decref(*report);
    *report = NULL;
    return status;
}
