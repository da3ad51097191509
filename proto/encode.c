/* qp_encode: model -> parts -> a method for each -> container and report. */
#include "core/base/clock.h"
#include "proto/options.h"
#include "proto/report.h"
#include "proto/run.h"

/* For the report's mean errors, over all parts. */
enum { ERROR_SAMPLES = 16384, LEAST_PART_SAMPLES = 128 };

typedef struct part_jobs {
    qp_encoding *encoding;
    const qp_method_entry *method;
    qp_effort effort;
    double tolerance; /* in the model's units, less the room for rounding */
} part_jobs;

static qp_status check_options(const qp_encode_options *options, qp_error *err) {
    if (!(options->tolerance >= 0 && options->tolerance < 1))
        return QP_FAIL(err, QP_ERR_ARGUMENT, "tolerance must be above 0 and below 1");
    if (!(options->max_error >= 0 && isfinite(options->max_error)))
        return QP_FAIL(err, QP_ERR_ARGUMENT, "max-error must be above 0");
    if ((unsigned)options->method > QP_METHOD_SPLINE || (unsigned)options->keep > QP_KEEP_TOPOLOGY ||
        (unsigned)options->effort > QP_EFFORT_BEST)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "method, keep or effort is out of range");
    QP_TRY(qp_options_check(options, err));
    if (options->lossless || options->keep == QP_KEEP_TOPOLOGY)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "%s is not available in this version: method quadric makes a new mesh",
                       options->lossless ? "lossless" : "keep=topology");
    if (options->method != QP_METHOD_AUTO && !qp_method_find(options->method))
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "method %s is not available in this version; quadric is",
                       qp_method_name(options->method));
    return QP_OK;
}

static qp_status split(qp_encoding *e, const qp_encode_options *options) {
    qp_error *err = e->work.err;
    QP_TRY(qp_work_enter(&e->work, QP_STAGE_SEGMENT, 0));
    if (!qp_parts_split(&e->model->mesh, &e->parts)) return QP_FAIL_MEMORY(err);
    if (e->parts.count == 0)
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "no surface: every triangle has two corners in one place");
    const qp_bounds bounds = qp_mesh_bounds(e->parts.meshes, e->parts.count);
    const double diagonal = e->container.diagonal = qp_bounds_diagonal(&bounds);
    if (!(diagonal >= 1e-60 && diagonal <= 1e60))
        return QP_FAIL(err, QP_ERR_LIMIT, "the mesh's size is outside the range of 1e-60 to 1e60");
    e->tolerance = options->tolerance > 0 ? options->tolerance : QP_DEFAULT_TOLERANCE;
    if (options->max_error > 0) e->tolerance = fmin(options->max_error / diagonal, 1);
    e->container.tolerance = (float)e->tolerance;
    return QP_OK;
}

static size_t part_size(void *user, size_t index) {
    const part_jobs *jobs = user;
    return jobs->encoding->parts.meshes[index].triangles.count;
}

static qp_part_task make_task(const part_jobs *jobs, size_t index) {
    const qp_parts *parts = &jobs->encoding->parts;
    const size_t triangles = parts->meshes[index].triangles.count;
    return (qp_part_task){&parts->meshes[index], jobs->tolerance, 2 * triangles,
                          LEAST_PART_SAMPLES + ERROR_SAMPLES * triangles / parts->triangles, jobs->effort};
}

static qp_status check_part(void *user, size_t index, qp_work *work) {
    const part_jobs *jobs = user;
    const qp_part_task task = make_task(jobs, index);
    return jobs->method->suits(&task, work->err);
}

static qp_status encode_part(void *user, size_t index, qp_work *work) {
    const part_jobs *jobs = user;
    const qp_part_task task = make_task(jobs, index);
    return jobs->method->encode(&task, &jobs->encoding->results[index], work);
}

static qp_status encode_parts(qp_encoding *e, const qp_encode_options *options) {
    const double rounding = qp_container_rounding(&e->container);
    part_jobs jobs = {e, qp_method_find(options->method == QP_METHOD_AUTO ? QP_METHOD_QUADRIC : options->method),
                      options->effort, e->tolerance * e->container.diagonal - rounding};
    /* A scene is refused before time goes into any of its parts. A lone part's encoder does its own checking. */
    if (e->parts.count > 1) QP_TRY(qp_run_parts(&(qp_jobs){e->parts.count, &jobs, part_size, check_part}, &e->work));
    e->results = calloc(e->parts.count, sizeof *e->results);
    if (!e->results) return QP_FAIL_MEMORY(e->work.err);
    QP_TRY(qp_run_parts(&(qp_jobs){e->parts.count, &jobs, part_size, encode_part}, &e->work));

    double bound = 0;
    for (size_t i = 0; i < e->parts.count; i++) {
        const qp_part_result *result = &e->results[i];
        const qp_stored_part part = {jobs.method->method, result->counts, result->payload.items, result->payload.count};
        if (!QP_PUSH(&e->container.parts, part)) return QP_FAIL_MEMORY(e->work.err);
        bound = fmax(bound, result->bound);
    }
    const float proved = nextafterf((float)((bound + rounding) / e->container.diagonal), INFINITY);
    e->container.proved = fminf(proved, e->container.tolerance);
    return QP_OK;
}

static qp_status encode(qp_encoding *e, const qp_encode_options *options, qp_buffer *report, qp_error *err) {
    const double began = qp_now_ms();
    QP_TRY(check_options(options, err));
    QP_TRY(qp_work_begin(&e->work, &options->run, err));
    QP_TRY(split(e, options));
    QP_TRY(encode_parts(e, options));
    if (!qp_container_write(&e->container, &e->file)) return QP_FAIL_MEMORY(err);
    e->elapsed_ms = qp_now_ms() - began;
    return report ? qp_report_encoding(e, report, err) : QP_OK;
}

qp_status qp_encode(const qp_model *model, const qp_encode_options *options, qp_buffer *qpz, qp_buffer *report,
                    qp_error *err) {
    if (qpz) *qpz = (qp_buffer){0};
    if (report) *report = (qp_buffer){0};
    if (!model || !qpz) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_encode needs a model and a buffer");
    const qp_encode_options chosen = options ? *options : (qp_encode_options){0};
    qp_encoding e = {.model = model, .keep = chosen.keep};
    const qp_status status = encode(&e, &chosen, report, err);
    if (status == QP_OK)
        *qpz = (qp_buffer){e.file.items, e.file.count};
    else
        free(e.file.items);
    for (size_t i = 0; e.results && i < e.parts.count; i++) free(e.results[i].payload.items);
    free(e.results);
    free(e.container.parts.items);
    qp_parts_release(&e.parts);
    return status;
}
