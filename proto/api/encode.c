/* qp_encode: model -> compressed scene and outline -> container and report. */
#include "core/base/clock.h"
#include "core/mesh/parts.h"
#include "core/mesh/point.h"
#include "proto/api/run.h"
#include "proto/options/options.h"
#include "proto/reports/json_text.h"
#include "proto/reports/report.h"

static bool makes_new_mesh(qp_method method) {
    return method == QP_METHOD_QUADRIC || method == QP_METHOD_CAOEN;
}

static qp_status check_options(const qp_encode_options *options, qp_error *err) {
    if (!(options->tolerance >= 0 && options->tolerance < 1))
        return QP_FAIL(err, QP_ERR_ARGUMENT, "tolerance must be above 0 and below 1");
    if (!(options->max_error >= 0 && isfinite(options->max_error)))
        return QP_FAIL(err, QP_ERR_ARGUMENT, "max-error must be above 0");
    if ((unsigned)options->method > QP_METHOD_SPLINE || (unsigned)options->keep > QP_KEEP_TOPOLOGY ||
        (unsigned)options->effort > QP_EFFORT_BEST)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "method, keep or effort is out of range");
    QP_TRY(qp_options_check(options, err));
    if (makes_new_mesh(options->method) && (options->lossless || options->keep == QP_KEEP_TOPOLOGY))
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "method %s makes a new mesh, so it cannot serve %s",
                       qp_method_name(options->method), options->lossless ? "lossless" : "keep=topology");
    return QP_OK;
}

/* Of the triangles with three different corners. False if there are none. */
static bool find_bounds(const qp_mesh *mesh, qp_bounds *bounds) {
    *bounds = (qp_bounds){{{INFINITY, INFINITY, INFINITY}}, {{-INFINITY, -INFINITY, -INFINITY}}};
    for (const qp_triangle *t = mesh->triangles.items; t < mesh->triangles.items + mesh->triangles.count; t++) {
        const qp_point *p[3] = {&mesh->points.items[t->v[0]], &mesh->points.items[t->v[1]],
                                &mesh->points.items[t->v[2]]};
        if (qp_same_point(p[0], p[1]) || qp_same_point(p[1], p[2]) || qp_same_point(p[2], p[0])) continue;
        for (size_t k = 0; k < 3; k++) qp_bounds_add(bounds, p[k]);
    }
    return bounds->lo.v[0] <= bounds->hi.v[0];
}

/* Sets `*too_fine` when doubles, so far from the origin, hardly resolve the tolerance. */
static qp_status set_tolerance(qp_encoding *e, const qp_encode_options *options, bool *too_fine) {
    qp_bounds bounds;
    if (!find_bounds(&e->model->mesh, &bounds))
        return QP_FAIL(e->work.err, QP_ERR_BAD_INPUT, "no surface: every triangle has two corners in one place");
    const double diagonal = e->container.diagonal = qp_bounds_diagonal(&bounds);
    if (!(diagonal >= 1e-60 && diagonal <= 1e60))
        return QP_FAIL(e->work.err, QP_ERR_LIMIT, "the mesh's size is outside the range of 1e-60 to 1e60");
    e->tolerance = options->lossless ? 0 : options->tolerance > 0 ? options->tolerance : QP_DEFAULT_TOLERANCE;
    if (options->max_error > 0) e->tolerance = fmin(options->max_error / diagonal, 1);
    *too_fine = e->tolerance * diagonal < qp_bounds_reach(&bounds) * 0x1p-40;
    e->container.tolerance = *too_fine ? 0 : (float)e->tolerance;
    return QP_OK;
}

/* Patches stay patches, unless another method is asked for, or polygons beside them must keep their order. Then
 * `*slack` is how far their triangles can be from them. */
static qp_status treat_patches(qp_encoding *e, const qp_encode_options *options, bool too_fine, double *slack) {
    const qp_scene *scene = &e->model->scene;
    qp_error *err = e->work.err;
    bool patches = false, polygons = false;
    for (size_t s = 0; s < scene->shapes.count; s++) *(scene->shapes.items[s].quilt ? &patches : &polygons) = true;
    if (options->method == QP_METHOD_SPLINE && polygons)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                       "method spline needs patches (.bpt, IGES, or OBJ free-form surfaces), and %s",
                       patches ? "this model also has polygons; method auto serves both" : "this model is polygons");
    if (!patches) return QP_OK;
    e->as_patches = (options->method == QP_METHOD_AUTO || options->method == QP_METHOD_SPLINE) &&
                    !(polygons && (options->lossless || options->keep == QP_KEEP_TOPOLOGY));
    e->tiles_patches = !e->as_patches;
    if (options->lossless && !e->as_patches)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                       "lossless keeps patches only by method spline, and with no polygons beside them");
    if (too_fine && !options->lossless)
        return QP_FAIL(err, QP_ERR_LIMIT, "the tolerance is too fine for a mesh of patches, so far from the origin");
    if (e->tiles_patches) *slack = qp_scene_quilt_error(scene);
    if (2 * *slack <= e->tolerance * e->container.diagonal) return QP_OK;
    return QP_FAIL(err, QP_ERR_LIMIT,
                   "patches that are stored as triangles need a tolerance of %.2g or more; method spline does not",
                   2.1 * *slack / e->container.diagonal);
}

/* A tolerance that no method can work to is held by keeping the mesh as it is. */
static qp_status compress(qp_encoding *e, const qp_encode_options *options) {
    bool too_fine;
    double slack = 0;
    QP_TRY(set_tolerance(e, options, &too_fine));
    QP_TRY(treat_patches(e, options, too_fine, &slack));
    slack += qp_container_rounding(&e->container);
    const qp_scene_task task = {&e->model->scene,
                                &e->model->mesh,
                                too_fine ? 0 : e->tolerance * e->container.diagonal - slack,
                                e->tolerance,
                                options->keep != QP_KEEP_GEOMETRY,
                                e->as_patches,
                                options->method,
                                options->effort};
    if (too_fine && makes_new_mesh(options->method))
        return QP_FAIL(e->work.err, QP_ERR_LIMIT, "the tolerance is too fine for method %s, so far from the origin",
                       qp_method_name(options->method));
    const bool in_order = !e->as_patches && (too_fine || options->keep == QP_KEEP_TOPOLOGY);
    qp_status status = in_order ? QP_OK : qp_compress_parts(&task, &e->scene, &e->work);
    if (in_order || (status == QP_ERR_LIMIT && !makes_new_mesh(options->method) && !e->as_patches)) {
        qp_compressed_release(&e->scene);
        status = qp_compress_in_order(&task, &e->scene, &e->work);
    }
    const float proved = nextafterf((float)((e->scene.bound + slack) / e->container.diagonal), INFINITY);
    e->container.proved = fminf(proved, e->container.tolerance);
    return status;
}

static qp_cursor view(const qp_bytes *bytes) {
    return (qp_cursor){bytes->items, bytes->count, false};
}

static qp_status encode(qp_encoding *e, const qp_encode_options *options, qp_error *err) {
    const double began = qp_now_ms();
    QP_TRY(check_options(options, err));
    QP_TRY(compress(e, options));
    QP_TRY(qp_work_enter(&e->work, QP_STAGE_CODE, 1));
    QP_TRY(qp_outline_pack(e->model->outline, options->keep == QP_KEEP_GEOMETRY, &e->outline, err));
    qp_container *container = &e->container;
    container->shape_triangles = e->scene.shape_triangles;
    container->outline = view(&e->outline);
    container->layout = view(&e->scene.layout);
    container->ordered = view(&e->scene.ordered);
    for (size_t m = 0; m < QP_METHOD_COUNT; m++) container->stored[m] = e->scene.stored[m];
    if (!qp_container_write(container, &e->file)) return QP_FAIL_MEMORY(err);
    qp_work_leave(&e->work);
    e->elapsed_ms = qp_now_ms() - began;
    return QP_OK;
}

static qp_status tell(const qp_encoding *e, qp_buffer *text, const qp_run *run) {
    if (!text && !run->options.warn) return QP_OK;
    json_t *report = qp_report_encoding(e);
    qp_status status = report ? QP_OK : QP_FAIL_MEMORY(e->work.err);
    if (report && text) status = qp_json_text(json_incref(report), text, e->work.err);
    const json_t *warnings = json_object_get(report, "warnings");
    for (size_t i = 0; status == QP_OK && i < json_array_size(warnings); i++)
        qp_run_warn(run, "%s", json_string_value(json_array_get(warnings, i)));
    json_decref(report);
    return status;
}

qp_status qp_encode(const qp_model *model, const qp_encode_options *options, qp_buffer *qpz, qp_buffer *report,
                    qp_error *err) {
    if (qpz) *qpz = (qp_buffer){0};
    if (report) *report = (qp_buffer){0};
    if (!model || !qpz) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_encode needs a model and a buffer");
    const qp_encode_options chosen = QP_OR_DEFAULTS(qp_encode_options, options);
    qp_run run;
    QP_TRY(qp_run_begin(&run, &chosen.run, chosen.reserved, err));
    qp_encoding e = {.model = model, .keep = chosen.keep, .work = run.work};
    qp_status status = encode(&e, &chosen, err);
    if (status == QP_OK) status = tell(&e, report, &run);
    if (status == QP_OK)
        *qpz = (qp_buffer){e.file.items, e.file.count};
    else
        qp_free(e.file.items);
    qp_compressed_release(&e.scene);
    qp_free(e.outline.items);
    return qp_run_end(&run, status);
}
