/* qp_curve. Both series are real files, measured after decoding. A simplified mesh is put in an order that codes well,
 * and its vertices are rounded to about its error, since comparing with raw floats would flatter the functions. */
#include <meshoptimizer.h>

#include "core/mesh/corners.h"
#include "core/render/analyse.h"
#include "proto/api/run.h"
#include "proto/io/shared_library.h"
#include "proto/model/model.h"
#include "proto/reports/chart.h"
#include "proto/reports/json_text.h"

enum { USUAL_STEPS = 6 };
/* Of the tolerance. The simplifier's own error is a mean, so this puts its largest in about the same range. */
#define SIMPLIFIER_SHARE 0.5
#define ROUNDING_SHARE 0.5

typedef struct plotter {
    const qp_model *model;
    qp_curve_options options;
    qp_run_options inner; /* for the calls that it makes */
    qp_chart_series series[2];
    __typeof__(meshopt_simplify) *simplify;
    __typeof__(meshopt_optimizeVertexCacheStrip) *order_triangles;
    __typeof__(meshopt_optimizeVertexFetch) *order_vertices;
    qp_work work;
    qp_arena arena;
    qp_mesh welded;    /* the simplifier would take twins for a seam */
    qp_vec *positions; /* the same, in diagonals from the lowest corner */
    uint32_t *fewer;
    qp_point *kept;
    double diagonal, longest_side;
} plotter;

/* Passes a cancel on to an inner call, and leaves the fraction as it is. */
static bool may_go_on(void *work, const char *stage, double fraction) {
    (void)stage, (void)fraction;
    return qp_work_enter(work, QP_STAGE_SOLVE, 0) == QP_OK;
}

static qp_status measure(plotter *p, const qp_model *from, const qp_encode_options *options, qp_chart_point *out) {
    qp_buffer file = {0};
    qp_model *back = NULL;
    qp_pair pair = {0};
    qp_analysis found = {0};
    qp_work work = p->work;
    work.progress = NULL;
    qp_status status = qp_encode(from, options, &file, NULL, work.err);
    if (status == QP_OK)
        status = qp_decode(file.data, file.size, &(qp_decode_options){.run = p->inner}, &back, work.err);
    if (status == QP_OK) status = qp_pair_make(&pair, &p->model->mesh, &back->mesh, &work);
    if (status == QP_OK) status = qp_measure_distances(&pair, &found, &work);
    if (status == QP_OK)
        *out = (qp_chart_point){options->tolerance, file.size, back->mesh.triangles.count,
                                found.largest / found.diagonal, qp_deviations_rms(&found.means) / found.diagonal};
    qp_pair_release(&pair);
    qp_model_free(back);
    qp_buffer_release(&file);
    return status;
}

/* ---- Plain simplification ---- */

static bool weld(plotter *p) {
    qp_parts parts;
    bool done = qp_parts_split(&p->model->mesh, &parts) && QP_RESERVE(&p->welded.points, parts.vertices) &&
                QP_RESERVE(&p->welded.triangles, parts.triangles);
    for (const qp_mesh *part = parts.meshes; done && part < parts.meshes + parts.count; part++) {
        const uint32_t first = (uint32_t)p->welded.points.count;
        for (const qp_triangle *t = part->triangles.items; t < part->triangles.items + part->triangles.count; t++)
            p->welded.triangles.items[p->welded.triangles.count++] =
                (qp_triangle){{first + t->v[0], first + t->v[1], first + t->v[2]}};
        for (size_t v = 0; v < part->points.count; v++)
            p->welded.points.items[p->welded.points.count++] = part->points.items[v];
    }
    qp_parts_release(&parts);
    return done;
}

static qp_status prepare_simplifier(plotter *p) {
    const qp_symbol symbols[] = {{"meshopt_simplify", &p->simplify},
                                 {"meshopt_optimizeVertexCacheStrip", &p->order_triangles},
                                 {"meshopt_optimizeVertexFetch", &p->order_vertices}};
    if (!qp_shared_library_load(QP_MESHOPT_FILES, symbols, sizeof symbols / sizeof *symbols))
        return QP_FAIL(p->work.err, QP_ERR_UNSUPPORTED, "the curve needs libmeshoptimizer, which is missing");
    if (!weld(p)) return QP_FAIL_MEMORY(p->work.err);
    p->positions = QP_ALLOC(&p->arena, qp_vec, p->welded.points.count);
    p->fewer = QP_ALLOC(&p->arena, uint32_t, 3 * p->welded.triangles.count);
    p->kept = QP_ALLOC(&p->arena, qp_point, p->welded.points.count);
    if (p->arena.failed) return QP_FAIL_MEMORY(p->work.err);
    const qp_bounds bounds = qp_surface_bounds(&p->welded);
    const qp_point size = qp_point_sub(bounds.hi, bounds.lo);
    p->diagonal = qp_point_length(size);
    p->longest_side = fmax(size.v[0], fmax(size.v[1], size.v[2]));
    for (size_t v = 0; v < p->welded.points.count; v++)
        p->positions[v] =
            qp_point_to_vec(qp_point_scale(qp_point_sub(p->welded.points.items[v], bounds.lo), 1 / p->diagonal));
    return QP_OK;
}

/* Adds no point when nothing is left. */
static qp_status plot_simplification(plotter *p, double tolerance) {
    const size_t corners =
        p->simplify(p->fewer, qp_corner_vertices(&p->welded.triangles), 3 * p->welded.triangles.count, p->positions->v,
                    p->welded.points.count, sizeof *p->positions, 0,
                    (float)(SIMPLIFIER_SHARE * tolerance * p->diagonal / p->longest_side), 0, NULL);
    if (corners == 0) return QP_OK;
    p->order_triangles(p->fewer, p->fewer, corners, p->welded.points.count);
    const size_t vertices =
        p->order_vertices(p->kept, p->fewer, corners, p->welded.points.items, p->welded.points.count, sizeof *p->kept);
    qp_model *simplified;
    QP_TRY(qp_model_from_arrays(&(qp_arrays){vertices, corners / 3, p->kept->v, .indices = p->fewer}, NULL, &simplified,
                                p->work.err));
    qp_chart_series *series = &p->series[1];
    const qp_encode_options stored = {
        .max_error = ROUNDING_SHARE * tolerance * p->diagonal, .keep = QP_KEEP_TOPOLOGY, .run = p->inner};
    const qp_status status = measure(p, simplified, &stored, &series->points[series->count++]);
    qp_model_free(simplified);
    return status;
}

/* ---- The whole ---- */

static json_t *series_json(const qp_chart_series *series) {
    json_t *points = json_array();
    for (const qp_chart_point *p = series->points; points && p < series->points + series->count; p++)
        points = qp_json_append(points, json_pack("{so* sI sI sf sf}", "tolerance",
                                                  p->tolerance > 0 ? json_real(qp_rough(p->tolerance)) : NULL, "bytes",
                                                  (json_int_t)p->bytes, "triangles", (json_int_t)p->triangles, "max",
                                                  qp_rough(p->largest), "rms", qp_rough(p->rms)));
    return points;
}

static qp_status write_svg(const plotter *p, qp_buffer *svg) {
    qp_output out;
    qp_output_init(&out, qp_buffer_sink(svg));
    qp_put_chart(&out, p->options.title, p->series);
    return qp_output_finish(&out, NULL) == QP_OK ? QP_OK : QP_FAIL_MEMORY(p->work.err);
}

static qp_status plot(plotter *p, qp_buffer *svg, qp_buffer *json) {
    const qp_curve_options *o = &p->options;
    if (!(o->finest > 0 && o->finest < o->coarsest && o->coarsest < 1) || o->steps < 2 || o->steps > QP_MAX_CURVE_STEPS)
        return QP_FAIL(p->work.err, QP_ERR_ARGUMENT,
                       "finest must be above 0 and below coarsest, which is below 1; steps are from 2 to %u",
                       QP_MAX_CURVE_STEPS);
    for (unsigned step = 0; step < o->steps; step++) {
        QP_TRY(qp_work_enter(&p->work, QP_STAGE_SOLVE, (double)step / o->steps));
        const double tolerance =
            qp_to_digits(o->coarsest * pow(o->finest / o->coarsest, step / (o->steps - 1.0)), 3, round);
        const qp_encode_options options = {tolerance, .method = o->method, .keep = QP_KEEP_GEOMETRY,
                                           .effort = o->effort, .run = p->inner};
        QP_TRY(measure(p, p->model, &options, &p->series[0].points[p->series[0].count++]));
        if (step == 0) QP_TRY(prepare_simplifier(p));
        QP_TRY(plot_simplification(p, tolerance));
    }
    QP_TRY(write_svg(p, svg));
    return json ? qp_json_text(json_pack("{so so}", "quadpress", series_json(&p->series[0]), "simplified",
                                         series_json(&p->series[1])),
                               json, p->work.err)
                : QP_OK;
}

qp_status qp_curve(const qp_model *model, const qp_curve_options *options, qp_buffer *svg, qp_buffer *json,
                   qp_error *err) {
    if (svg) *svg = (qp_buffer){0};
    if (json) *json = (qp_buffer){0};
    if (!model || !svg) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_curve needs a model and a buffer");
    plotter p = {model, QP_OR_DEFAULTS(qp_curve_options, options),
                 .series = {{.name = "quadpress"}, {.name = "Plain simplification"}}};
    if (p.options.coarsest == 0) p.options.coarsest = QP_DEFAULT_COARSEST;
    if (p.options.finest == 0) p.options.finest = QP_DEFAULT_FINEST;
    if (p.options.steps == 0) p.options.steps = USUAL_STEPS;
    qp_run run;
    QP_TRY(qp_run_begin(&run, &p.options.run, p.options.reserved, err));
    p.work = run.work;
    p.inner =
        (qp_run_options){p.options.run.threads, p.options.run.simd, .progress = may_go_on, .progress_user = &p.work};
    const qp_status status = plot(&p, svg, json);
    if (status != QP_OK) qp_buffer_release(svg);
    qp_mesh_release(&p.welded);
    qp_arena_release(&p.arena);
    return qp_run_end(&run, status);
}
