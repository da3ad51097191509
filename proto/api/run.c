#include "proto/api/run.h"

#include <inttypes.h>
#include <omp.h>
#include <stdarg.h>
#include <stdio.h>

#include "proto/options/defaults.h"

enum { MOST_WARNING_BYTES = 4096 };

qp_status qp_check_reserved(const uint64_t reserved[QP_RESERVED_WORDS], qp_error *err) {
    for (size_t i = 0; i < QP_RESERVED_WORDS; i++)
        if (reserved[i])
            return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                           "a field is set that quadpress " QP_VERSION " does not have, or a struct was not zeroed");
    return QP_OK;
}

qp_status qp_work_begin(qp_work *work, const qp_run_options *options, qp_error *err) {
    const qp_run_options run = QP_OR_DEFAULTS(qp_run_options, options);
    QP_TRY(qp_check_reserved(run.reserved, err));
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
                      .progress_user = run.progress_user,
                      .task_share = 1};
    return QP_OK;
}

/* The caller is not asked again once it has said to stop. */
static bool relay_progress(void *user, const char *stage, double fraction) {
    qp_run *run = user;
    run->cancelled = run->cancelled || !run->options.progress(run->options.progress_user, stage, fraction);
    return !run->cancelled;
}

qp_status qp_run_begin(qp_run *run, const qp_run_options *options, const uint64_t *reserved, qp_error *err) {
    *run = (qp_run){.options = QP_OR_DEFAULTS(qp_run_options, options)};
    if (reserved) QP_TRY(qp_check_reserved(reserved, err));
    QP_TRY(qp_work_begin(&run->work, options, err));
    if (run->options.progress) run->work.progress = relay_progress, run->work.progress_user = run;
    run->ledger.limit = run->options.memory_limit;
    if (run->ledger.limit) run->work.ledger = &run->ledger;
    run->outer_ledger = qp_ledger_swap(run->work.ledger);
    return QP_OK;
}

qp_status qp_run_end(qp_run *run, qp_status status) {
    qp_ledger_restore(&run->outer_ledger);
    if (status == QP_OK) return QP_OK;
    if (run->cancelled) return QP_FAIL(run->work.err, QP_ERR_CANCELLED, "cancelled");
    if (!run->ledger.refused) return status;
    return QP_FAIL(run->work.err, QP_ERR_MEMORY_LIMIT, "it needs more than the memory limit of %" PRIu64 " bytes",
                   run->ledger.limit);
}

void qp_run_warn(const qp_run *run, const char *format, ...) {
    if (!run->options.warn) return;
    char sentence[MOST_WARNING_BYTES];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(sentence, sizeof sentence, format, arguments);
    va_end(arguments);
    run->options.warn(run->options.warn_user, sentence);
}

static bool write_watched(void *user, const void *data, size_t size) {
    qp_watched_sink *self = user;
    if (qp_work_enter(self->work, QP_STAGE_WRITE, (double)self->written / (double)self->expected) != QP_OK)
        return false;
    self->written += size;
    return self->sink.write(self->sink.user, data, size);
}

qp_sink qp_watch(qp_watched_sink *watched) {
    return (qp_sink){write_watched, watched};
}

const char *qp_name_part(const qp_outline *outline, size_t shape, size_t label, size_t index, qp_part_name *room) {
    const char *name = qp_outline_shape_name(outline, shape);
    if (!name) name = qp_outline_label_name(outline, label);
    (void)snprintf(room->numbered, sizeof room->numbered, "part-%zu", index + 1);
    return name ? name : room->numbered;
}
