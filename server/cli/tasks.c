#include "server/cli/tasks.h"

#include <stdlib.h>
#include <unistd.h>

#include "core/base/clock.h"
#include "core/base/error.h"
#include "proto/reports/json_text.h"
#include "server/base/files.h"
#include "server/cli/compress.h"
#include "server/cli/subject.h"

/* Releases the buffer. */
static qp_status deliver(qp_buffer *bytes, qp_sink sink, qp_error *err) {
    const bool written = bytes->size == 0 || sink.write(sink.user, bytes->data, bytes->size);
    qp_buffer_release(bytes);
    return written ? QP_OK : QP_FAIL(err, QP_ERR_IO, "cannot write the result");
}

/* ---- encode ---- */

static qp_status run_encode(const task_call *call, qp_error *err) {
    qp_encode_options options = call->plan->encode;
    options.run = *call->run;
    qp_buffer qpz = {0};
    QP_TRY(compress_file(call->input, false, &options, &qpz, call->report, err));
    return deliver(&qpz, call->result, err);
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

static qp_status decode_bytes(const task_call *call, const qp_bytes *qpz, double began_ms, qp_error *err) {
    const double read_ms = qp_now_ms();
    qp_decode_options options = call->plan->decode;
    options.run = *call->run;
    qp_model *model = NULL;
    QP_TRY(qp_decode(qpz->items, qpz->count, &options, &model, err));
    const double decoded_ms = qp_now_ms();

    json_t *warnings = json_array();
    counting_sink sink = {.inner = call->result};
    const qp_write_options writing = {
        .as_patches = call->plan->as_patches,
        .run = {.memory_limit = call->run->memory_limit, .warn = keep_warning, .warn_user = warnings}};
    const qp_status status =
        qp_model_write(model, call->plan->mesh_format, &writing, (qp_sink){count_and_write, &sink}, err);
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
        "timing_ms", "read", qp_tenths(read_ms - began_ms), "decode", qp_tenths(decoded_ms - read_ms),
            "write", qp_tenths(ended_ms - decoded_ms), "total", qp_tenths(ended_ms - began_ms),
        "threads", (int)call->run->threads,
        "warnings", warnings);
    /* clang-format on */
    return status == QP_OK && !*call->report ? QP_FAIL_MEMORY(err) : status;
}

static qp_status run_decode(const task_call *call, qp_error *err) {
    const double began_ms = qp_now_ms();
    qp_bytes qpz;
    qp_status status = qp_read_status(files_read(call->input, &qpz), "the file", err);
    if (status == QP_OK) status = decode_bytes(call, &qpz, began_ms, err);
    free(qpz.items);
    return status;
}

/* ---- render, voxelize and compare ---- */

typedef struct viewing {
    subject input, original;
    counting_sink sink;
    qp_buffer picture, findings;
} viewing;

static qp_status compare_with_original(const task_call *call, viewing *self, qp_error *err) {
    char path[PATH_MAX];
    if (files_path(path, "%s/%s", call->originals, call->plan->original) != 0 || access(path, F_OK) != 0)
        return QP_FAIL(err, QP_ERR_ARGUMENT,
                       "the server does not have that original now; encode it again, and it will");
    QP_TRY(subject_open(&self->original, path, false, call->run, err));
    QP_TRY(subject_make_model(&self->original, call->run, err));
    return qp_compare(self->original.model, self->input.model,
                      &(qp_compare_options){.view = call->plan->view, .side_by_side = true, .run = *call->run},
                      &self->findings, &self->picture, err);
}

static qp_status look(const task_call *call, viewing *self, qp_error *err) {
    const task_plan *plan = call->plan;
    if (plan->kind == TASK_RENDER) {
        QP_TRY(subject_make_world(&self->input, call->run, err));
        return qp_render(self->input.world,
                         &(qp_render_options){.view = plan->view, .depth = plan->depth, .run = *call->run},
                         &self->picture, err);
    }
    QP_TRY(subject_make_model(&self->input, call->run, err));
    if (plan->kind == TASK_COMPARE) return compare_with_original(call, self, err);
    qp_voxel_options options = plan->voxels;
    options.run = *call->run;
    return qp_voxelize(self->input.model, &options, (qp_sink){count_and_write, &self->sink}, &self->findings, err);
}

static qp_status view_and_report(const task_call *call, viewing *self, qp_error *err) {
    const double began_ms = qp_now_ms();
    QP_TRY(subject_open(&self->input, call->input, false, call->run, err));
    const double read_ms = qp_now_ms();
    QP_TRY(look(call, self, err));
    QP_TRY(deliver(&self->picture, (qp_sink){count_and_write, &self->sink}, err));
    /* clang-format off */
    *call->report = json_pack("{s:{s:s, s:I}, s:{s:s, s:I}, s:{s:f, s:f}, s:i, s:[], s:o*}",
        "input", "format", self->input.qpz.count ? "qpz" : qp_format_name(qp_model_format(self->input.model)),
            "bytes", (json_int_t)self->input.bytes,
        "output", "format", call->plan->result_format, "bytes", (json_int_t)self->sink.bytes,
        "timing_ms", "read", qp_tenths(read_ms - began_ms), "total", qp_tenths(qp_now_ms() - began_ms),
        "threads", (int)call->run->threads,
        "warnings",
        call->plan->kind == TASK_COMPARE ? "comparison" : "voxels",
            self->findings.size ? json_loadb((const char *)self->findings.data, self->findings.size, 0, NULL) : NULL);
    /* clang-format on */
    return *call->report ? QP_OK : QP_FAIL_MEMORY(err);
}

static qp_status run_viewing(const task_call *call, qp_error *err) {
    viewing self = {.sink.inner = call->result};
    const qp_status status = view_and_report(call, &self, err);
    qp_buffer_release(&self.findings);
    subject_release(&self.input);
    subject_release(&self.original);
    return status;
}

qp_status task_run(const task_call *call, qp_error *err) {
    static qp_status (*const runners[TASK_COUNT])(const task_call *, qp_error *) = {
        [TASK_ENCODE] = run_encode,    [TASK_DECODE] = run_decode,   [TASK_RENDER] = run_viewing,
        [TASK_VOXELIZE] = run_viewing, [TASK_COMPARE] = run_viewing,
    };
    *call->report = NULL;
    const qp_status status = runners[call->plan->kind](call, err);
    if (status == QP_OK) return QP_OK;
    json_decref(*call->report);
    *call->report = NULL;
    return status;
}
