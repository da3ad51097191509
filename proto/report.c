/* jansson's "o" takes over a value and fails on NULL, so a failed allocation anywhere ends as a NULL at the top. */
#include "proto/report.h"

#include <jansson.h>

#include "proto/run.h"

/* Measured values keep the digits that mean something. `rounder` is round or ceil. */
static double to_digits(double value, int digits, double (*rounder)(double)) {
    if (!(value > 0)) return 0;
    const double scale = pow(10, digits - 1 - floor(log10(value)));
    return rounder(value * scale) / scale;
}

static double rough(double value) {
    return to_digits(value, 4, round);
}
static double tenths(double value) {
    return round(10 * value) / 10;
}
static double upper_bound(const qp_container *container, double tolerance) {
    return fmin(to_digits(container->proved, 4, ceil), tolerance);
}

/* Takes over both. */
static json_t *append(json_t *array, json_t *item) {
    if (json_array_append_new(array, item) == 0) return array;
    json_decref(array);
    return NULL;
}

static qp_status dump(json_t *root, qp_buffer *out, qp_error *err) {
    const size_t flags = JSON_INDENT(2) | JSON_REAL_PRECISION(15);
    const size_t size = root ? json_dumpb(root, NULL, 0, flags) : 0;
    char *text = size ? malloc(size + 1) : NULL;
    const bool done = text && json_dumpb(root, text, size, flags) == size;
    json_decref(root);
    if (!done) {
        free(text);
        return QP_FAIL_MEMORY(err);
    }
    text[size] = '\0';
    *out = (qp_buffer){(uint8_t *)text, size};
    return QP_OK;
}

/* ---- What a file holds ---- */

static qp_part_counts total_counts(const qp_container *container) {
    qp_part_counts total = {0};
    for (size_t i = 0; i < container->parts.count; i++) {
        total.triangles += container->parts.items[i].counts.triangles;
        total.quadrics += container->parts.items[i].counts.quadrics;
        total.perturbations += container->parts.items[i].counts.perturbations;
    }
    return total;
}

static json_t *functions_json(qp_part_counts counts) {
    return json_pack("{sI sI si si}", "quadrics", (json_int_t)counts.quadrics, "perturbations",
                     (json_int_t)counts.perturbations, "patches", 0, "key_points", 0);
}

static json_t *parts_json(const qp_container *container) {
    json_t *parts = json_array();
    for (size_t i = 0; parts && i < container->parts.count; i++) {
        const qp_stored_part *part = &container->parts.items[i];
        parts = append(parts, json_pack("{ss ss sI si sI}", "name", qp_name_part(i).text, "method",
                                        qp_method_name(part->method), "bytes", (json_int_t)part->size, "instances", 1,
                                        "triangles", (json_int_t)part->counts.triangles));
    }
    return parts;
}

qp_status qp_report_container(const qp_container *container, size_t file_size, qp_buffer *json, qp_error *err) {
    const qp_part_counts counts = total_counts(container);
    const double tolerance = to_digits(container->tolerance, 6, round);
    return dump(json_pack("{ss si sI sf sI s{sf sf} so so}", "format", "qpz", "version", (int)QP_CONTAINER_VERSION,
                          "bytes", (json_int_t)file_size, "diagonal", container->diagonal, "triangles",
                          (json_int_t)counts.triangles, "error", "tolerance", tolerance, "max",
                          upper_bound(container, tolerance), "functions", functions_json(counts), "parts",
                          parts_json(container)),
                json, err);
}

/* ---- How an encoding went ---- */

static json_t *input_json(const qp_encoding *e) {
    return json_pack("{ss sI sI sI sf}", "format", qp_format_name(e->model->format), "bytes",
                     (json_int_t)e->model->source_bytes, "vertices", (json_int_t)e->parts.vertices, "triangles",
                     (json_int_t)e->parts.triangles, "diagonal", e->container.diagonal);
}

static json_t *output_json(const qp_encoding *e) {
    const qp_part_counts counts = total_counts(&e->container);
    const double size = (double)e->file.count, raw = 12.0 * (double)(e->parts.vertices + e->parts.triangles);
    return json_pack("{sI sf sf sI so so}", "bytes", (json_int_t)e->file.count, "ratio",
                     rough((double)e->model->source_bytes / size), "raw_ratio", rough(raw / size), "triangles",
                     (json_int_t)counts.triangles, "functions", functions_json(counts), "parts",
                     parts_json(&e->container));
}

static json_t *error_json(const qp_encoding *e) {
    qp_deviation lost = {0}, added = {0};
    for (size_t i = 0; i < e->parts.count; i++) {
        qp_deviation_add(&lost, e->results[i].lost);
        qp_deviation_add(&added, e->results[i].added);
    }
    const double rms = sqrt(fmax(lost.distance2 / lost.area, added.distance2 / added.area)) / e->container.diagonal;
    return json_pack("{sf sf sf sf}", "tolerance", e->tolerance, "max", upper_bound(&e->container, e->tolerance), "rms",
                     rough(rms), "normal_degrees", rough(added.degrees / added.area));
}

static json_t *timing_json(const qp_encoding *e) {
    const double *ms = e->work.stage_ms;
    return json_pack("{sf sf sf sf sf sf sf sf}", "read", tenths(e->model->read_ms), "segment",
                     tenths(ms[QP_STAGE_SEGMENT]), "octree", tenths(ms[QP_STAGE_OCTREE]), "solve",
                     tenths(ms[QP_STAGE_SOLVE]), "code", tenths(ms[QP_STAGE_CODE]), "mesh", tenths(ms[QP_STAGE_MESH]),
                     "verify", tenths(ms[QP_STAGE_VERIFY]), "total", tenths(e->model->read_ms + e->elapsed_ms));
}

static json_t *levels_json(const qp_encoding *e) {
    json_t *levels = json_array();
    for (int level = 0; levels && level < (int)QP_MOST_LEVELS; level++) {
        qp_level_facts sum = {0};
        for (size_t i = 0; i < e->parts.count; i++) {
            const qp_level_facts *facts = &e->results[i].levels[level];
            sum = (qp_level_facts){sum.cells + facts->cells, sum.perturbations + facts->perturbations,
                                   sum.bytes + facts->bytes, sum.solve_ms + facts->solve_ms};
        }
        if (sum.cells || sum.perturbations)
            levels = append(levels, json_pack("{si sI sI sI sf}", "level", level, "cells", (json_int_t)sum.cells,
                                              "perturbations", (json_int_t)sum.perturbations, "bytes",
                                              (json_int_t)sum.bytes, "solve_ms", tenths(sum.solve_ms)));
    }
    return levels;
}

static json_t *warn_of_extras(json_t *warnings, unsigned extras, qp_keep keep) {
    static const struct {
        const char *name;
        qp_extra extra;
        bool is_geometry; /* --keep geometry does not ask for it to be dropped */
    } kinds[] = {{"texture coordinates", QP_EXTRA_UVS, false},
                 {"normals", QP_EXTRA_NORMALS, false},
                 {"colours", QP_EXTRA_COLOURS, false},
                 {"materials", QP_EXTRA_MATERIALS, false},
                 {"object and group names", QP_EXTRA_NAMES, false},
                 {"other properties and elements", QP_EXTRA_PROPERTIES, false},
                 {"lines and points", QP_EXTRA_LINES, true},
                 {"curves and free-form surfaces", QP_EXTRA_FREE_FORM, true}};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        if ((extras & kinds[i].extra) && (kinds[i].is_geometry || keep != QP_KEEP_GEOMETRY))
            warnings = append(warnings, json_sprintf("the input's %s are not kept", kinds[i].name));
    return warnings;
}

static json_t *warnings_json(const qp_encoding *e) {
    json_t *warnings = warn_of_extras(json_array(), e->model->extras, e->keep);
    if (e->parts.collapsed_triangles)
        warnings = append(warnings, json_sprintf("triangles with two corners in one place are not kept: %zu",
                                                 e->parts.collapsed_triangles));
    if (e->parts.unused_vertices)
        warnings =
            append(warnings, json_sprintf("vertices on no triangle are not kept: %zu", e->parts.unused_vertices));
    const size_t triangles = total_counts(&e->container).triangles;
    if (triangles > 2 * e->parts.triangles)
        warnings = append(warnings, json_sprintf("the decoded mesh has %zu triangles, over twice the input's: fewer "
                                                 "would not hold the bound",
                                                 triangles));
    return warnings;
}

qp_status qp_report_encoding(const qp_encoding *encoding, qp_buffer *json, qp_error *err) {
    const qp_encoding *e = encoding;
    return dump(json_pack("{so so so so so ss si so}", "input", input_json(e), "output", output_json(e), "error",
                          error_json(e), "timing_ms", timing_json(e), "levels", levels_json(e), "simd",
                          e->work.kernels->name, "threads", e->work.threads, "warnings", warnings_json(e)),
                json, err);
}
