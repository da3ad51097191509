/* qp_compare. */
#include <string.h>

#include "core/render/analyse.h"
#include "core/render/heat.h"
#include "proto/api/run.h"
#include "proto/model/model.h"
#include "proto/reports/json_text.h"
#include "proto/reports/views.h"

static json_t *side_json(const qp_model *model, const qp_deviation *mean, const qp_spread *vertices, double diagonal) {
    const double area = fmax(mean->area, 1e-300);
    return json_pack("{sI sf sf s{sf sf sf}}", "triangles", (json_int_t)model->mesh.triangles.count, "rms",
                     qp_rough(sqrt(mean->distance2 / area) / diagonal), "normal_degrees",
                     qp_rough(mean->degrees / area), "vertices", "max", qp_rough(vertices->largest / diagonal), "mean",
                     qp_rough(vertices->mean / diagonal), "rms", qp_rough(vertices->rms / diagonal));
}

static json_t *analysis_json(const qp_model *a, const qp_model *b, const qp_analysis *found) {
    const double diagonal = found->diagonal;
    qp_deviation both = found->means.lost;
    qp_deviation_add(&both, found->means.added);
    return json_pack("{sf sf so sf sf s{sf sf sI} so so}", "diagonal", diagonal, "max",
                     qp_rough(found->largest / diagonal), "bound",
                     found->bound < INFINITY ? json_real(qp_to_digits(found->bound / diagonal, 4, ceil)) : json_null(),
                     "rms", qp_rough(qp_deviations_rms(&found->means) / diagonal), "normal_degrees",
                     qp_rough(both.degrees / fmax(both.area, 1e-300)), "depth", "mean",
                     qp_rough(found->depth / diagonal), "silhouettes", qp_rough(found->silhouettes), "views",
                     (json_int_t)found->views, "a", side_json(a, &found->means.lost, &found->vertices[0], diagonal),
                     "b", side_json(b, &found->means.added, &found->vertices[1], diagonal));
}

static void paste(const qp_picture *panel, size_t rows, const qp_picture *sheet, size_t column) {
    for (size_t y = 0; y < rows; y++)
        memcpy(sheet->pixels + y * sheet->width + column * panel->width, panel->pixels + y * panel->width,
               panel->width * sizeof(qp_pixel));
}

static qp_status draw(const qp_pair *pair, const qp_compare_options *options, qp_axis up, double largest,
                      qp_buffer *png, qp_arena *scratch, qp_work *work) {
    const size_t size = qp_view_size(&options->view), height = size + qp_legend_height(size),
                 plain = options->side_by_side ? 2 : 0;
    const qp_picture panel = {QP_ALLOC(scratch, qp_pixel, size * height), size, height};
    const qp_picture sheet = {QP_ZEROS(scratch, qp_pixel, (plain + 1) * size * height), (plain + 1) * size, height};
    if (scratch->failed) return QP_FAIL_MEMORY(work->err);
    const qp_camera camera = qp_view_camera(&options->view, up, &pair->sets[0].bounds);
    for (size_t side = 0; side < plain; side++) {
        QP_TRY(qp_shoot_picture(&(qp_shot){&pair->sets[side], camera, .size = size}, panel.pixels, work));
        paste(&panel, size, &sheet, side);
    }
    QP_TRY(qp_draw_heat_map(pair, &camera, largest, &panel, work));
    paste(&panel, height, &sheet, plain);
    return qp_png_of_picture(&sheet, png, work->err);
}

qp_status qp_compare(const qp_model *a, const qp_model *b, const qp_compare_options *options, qp_buffer *json,
                     qp_buffer *heat_map, qp_error *err) {
    if (json) *json = (qp_buffer){0};
    if (heat_map) *heat_map = (qp_buffer){0};
    if (!a || !b) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_compare needs two models");
    const qp_compare_options chosen = QP_OR_DEFAULTS(qp_compare_options, options);
    QP_TRY(qp_view_check(&chosen.view, err));
    qp_run run;
    QP_TRY(qp_run_begin(&run, &chosen.run, chosen.reserved, err));
    qp_pair pair;
    qp_arena scratch = {0};
    qp_analysis found = {0};
    qp_status status = qp_pair_make(&pair, &a->mesh, &b->mesh, &run.work);
    if (status == QP_OK) status = qp_measure_distances(&pair, &found, &run.work);
    if (status == QP_OK && json) status = qp_measure_views(&pair, &found, &run.work);
    if (status == QP_OK && json) status = qp_json_text(analysis_json(a, b, &found), json, err);
    if (status == QP_OK && heat_map)
        status = draw(&pair, &chosen, qp_model_up(a), found.largest, heat_map, &scratch, &run.work);
    if (status != QP_OK) qp_buffer_release(json);
    qp_arena_release(&scratch);
    qp_pair_release(&pair);
    return qp_run_end(&run, status);
}
