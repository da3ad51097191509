#include "proto/api/run.h"

#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

void qp_buffer_release(qp_buffer *buffer) {
    if (!buffer) return;
    qp_free(buffer->data);
    *buffer = (qp_buffer){0};
}

qp_status qp_work_begin(qp_work *work, const qp_run_options *options, qp_error *err) {
    const qp_run_options run = options ? *options : (qp_run_options){0};
    if (run.threads > QP_MAX_THREADS)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "threads must be at most %u", QP_MAX_THREADS);
    if ((unsigned)run.simd > QP_SIMD_AVX2) return QP_FAIL(err, QP_ERR_ARGUMENT, "simd is no qp_simd value");
    const qp_kernels *vector = run.simd == QP_SIMD_SCALAR ? NULL : qp_kernels_avx2();
    if (run.simd == QP_SIMD_AVX2 && !vector) return QP_FAIL(err, QP_ERR_UNSUPPORTED, "this CPU has no AVX2");
    *work = (qp_work){.kernels = vector ? vector : qp_kernels_scalar(),
                      .threads = run.threads ? (int)run.threads : omp_get_num_procs(),
                      .err = err,
                      .ledger = qp_ledger_current(),
                      .progress = run.progress,
                      .progress_user = run.progress_user};
    return QP_OK;
}

const char *qp_name_part(const qp_outline *outline, size_t shape, size_t label, size_t index, qp_part_name *room) {
    const char *name = qp_outline_shape_name(outline, shape);
    if (!name) name = qp_outline_label_name(outline, label);
    (void)snprintf(room->numbered, sizeof room->numbered, "part-%zu", index + 1);
    return name ? name : room->numbered;
}
