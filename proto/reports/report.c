#include "proto/reports/report.h"

#include "proto/api/run.h"
#include "proto/qpz/contents.h"
#include "proto/reports/json_text.h"

static double upper_bound(const qp_container *container, double tolerance) {
    return fmin(qp_to_digits(container->proved, 4, ceil), tolerance);
}

/* ---- What a file holds ---- */

static json_t *functions_json(const qp_container *container) {
    qp_part_counts total = {.patches = container->ordered.left ? container->shape_triangles : 0};
    for (size_t m = 0; m < QP_METHOD_COUNT; m++) qp_counts_add(&total, container->stored[m].counts);
    return json_pack("{sI sI sI sI}", "quadrics", (json_int_t)total.quadrics, "perturbations",
                     (json_int_t)total.perturbations, "patches", (json_int_t)total.patches, "key_points",
                     (json_int_t)total.key_points);
}

static json_t *file_json(const qp_described *file, size_t size) {
    const qp_container *container = &file->container;
    const double tolerance = qp_to_digits(container->tolerance, 6, round);
    return json_pack("{ss si sI sf sI sb sb s{sf sf} so so so so}", "format", "qpz", "version",
                     (int)QP_CONTAINER_VERSION, "bytes", (json_int_t)size, "diagonal", container->diagonal, "triangles",
                     (json_int_t)container->shape_triangles, "ordered", file->ordered, "lossless",
                     container->tolerance == 0, "error", "tolerance", tolerance, "max",
                     upper_bound(container, tolerance), "functions", functions_json(container), "methods",
                     qp_list_methods(file), "parts", qp_list_parts(file), "skipped", qp_list_skipped(file));
}

qp_status qp_report_file(const void *src, size_t size, qp_buffer *json, qp_error *err) {
    qp_described file;
    qp_status status = qp_described_glance(&file, src, size, err);
    if (status == QP_OK) status = qp_json_text(file_json(&file, size), json, err);
    qp_described_release(&file);
    return status;
}

/* ---- How an encoding went ---- */

static json_t *input_json(const qp_encoding *e) {
    return json_pack("{ss sI sI sI sf}", "format", qp_format_name(e->model->format), "bytes",
                     (json_int_t)e->model->source_bytes, "vertices", (json_int_t)e->scene.input_vertices, "triangles",
                     (json_int_t)e->scene.input_triangles, "diagonal", e->container.diagonal);
}

static json_t *parts_json(const qp_encoding *e) {
    json_t *parts = json_array();
    for (size_t i = 0; parts && i < e->scene.parts.count; i++) {
        const qp_part_summary *part = &e->scene.parts.items[i];
        qp_part_name room;
        const size_t label = e->keep == QP_KEEP_GEOMETRY ? SIZE_MAX : part->label;
        parts = qp_json_append(
            parts, json_pack("{ss ss sI sI sI}", "name", qp_name_part(e->model->outline, part->shape, label, i, &room),
                             "method", qp_method_name(part->method), "bytes", (json_int_t)part->bytes, "instances",
                             (json_int_t)part->instances, "triangles", (json_int_t)part->triangles));
    }
    return parts;
}

static json_t *output_json(const qp_encoding *e) {
    const double size = (double)e->file.count,
                 raw = 12.0 * (double)(e->scene.input_vertices + e->scene.input_triangles);
    return json_pack("{sI sf sf sI so so}", "bytes", (json_int_t)e->file.count, "ratio",
                     qp_rough((double)e->model->source_bytes / size), "raw_ratio", qp_rough(raw / size), "triangles",
                     (json_int_t)e->scene.output_triangles, "functions", functions_json(&e->container), "parts",
                     parts_json(e));
}

static json_t *error_json(const qp_encoding *e) {
    const qp_deviation added = e->scene.deviations.added;
    const double rms = qp_deviations_rms(&e->scene.deviations) / e->container.diagonal;
    return json_pack("{sf sf sf sf}", "tolerance", e->tolerance, "max", upper_bound(&e->container, e->tolerance), "rms",
                     qp_rough(rms), "normal_degrees", qp_rough(added.degrees / added.area));
}

static json_t *timing_json(const qp_encoding *e) {
    const double *ms = e->work.stage_ms;
    return json_pack("{sf sf sf sf sf sf sf sf}", "read", qp_tenths(e->model->read_ms), "segment",
                     qp_tenths(ms[QP_STAGE_SEGMENT]), "octree", qp_tenths(ms[QP_STAGE_OCTREE]), "solve",
                     qp_tenths(ms[QP_STAGE_SOLVE]), "code", qp_tenths(ms[QP_STAGE_CODE]), "mesh",
                     qp_tenths(ms[QP_STAGE_MESH]), "verify", qp_tenths(ms[QP_STAGE_VERIFY]), "total",
                     qp_tenths(e->model->read_ms + e->elapsed_ms));
}

static json_t *levels_json(const qp_encoding *e) {
    json_t *levels = json_array();
    for (int level = 0; levels && level < (int)QP_MOST_LEVELS; level++) {
        const qp_level_facts sum = e->scene.levels[level];
        if (sum.cells || sum.perturbations)
            levels =
                qp_json_append(levels, json_pack("{si sI sI sI sf}", "level", level, "cells", (json_int_t)sum.cells,
                                                 "perturbations", (json_int_t)sum.perturbations, "bytes",
                                                 (json_int_t)sum.bytes, "solve_ms", qp_tenths(sum.solve_ms)));
    }
    return levels;
}

static qp_method method_of_most_triangles(const qp_compressed *scene) {
    size_t most = 0;
    for (size_t m = 1; m < QP_METHOD_COUNT; m++)
        if (qp_methods[m].method != QP_METHOD_PATCH &&
            scene->stored[m].counts.triangles > scene->stored[most].counts.triangles)
            most = m;
    return qp_methods[most].method;
}

static json_t *warnings_json(const qp_encoding *e) {
    const qp_compressed *scene = &e->scene;
    json_t *warnings = json_array();
    for (unsigned extra = 1; extra <= QP_EXTRA_LAST; extra *= 2)
        if (e->model->extras & extra && (e->keep != QP_KEEP_GEOMETRY || qp_extra_is_geometry((qp_extra)extra)))
            warnings =
                qp_json_append(warnings, json_sprintf("the input's %s are not kept", qp_extra_name((qp_extra)extra)));
    if (scene->collapsed_triangles)
        warnings = qp_json_append(warnings, json_sprintf("triangles with two corners in one place are not kept: %zu",
                                                         scene->collapsed_triangles));
    if (scene->unused_vertices)
        warnings =
            qp_json_append(warnings, json_sprintf("vertices on no triangle are not kept: %zu", scene->unused_vertices));
    if (e->tiles_patches)
        warnings =
            qp_json_append(warnings, json_string("the input's patches are not kept, only triangles that follow them"));
    if (e->as_patches && e->tolerance == 0)
        warnings =
            qp_json_append(warnings, json_string("the patches are kept exactly, but a mesh of them is only close"));
    if (scene->output_triangles > 2 * scene->input_triangles && !e->as_patches)
        warnings = qp_json_append(
            warnings, json_sprintf("the decoded mesh has %zu triangles, over twice the input's: method %s "
                                   "needs that many, and method patch does not",
                                   scene->output_triangles, qp_method_name(method_of_most_triangles(scene))));
    return warnings;
}

json_t *qp_report_encoding(const qp_encoding *encoding) {
    const qp_encoding *e = encoding;
    json_t *root = json_pack("{so so so so so ss si so}", "input", input_json(e), "output", output_json(e), "error",
                             error_json(e), "timing_ms", timing_json(e), "levels", levels_json(e), "simd",
                             e->work.kernels->name, "threads", e->work.threads, "warnings", warnings_json(e));
    if (!root || qp_model_annotate_report(e->model, root)) return root;
    json_decref(root);
    return NULL;
}
