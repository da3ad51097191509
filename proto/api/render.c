/* qp_render. */
#include "proto/api/run.h"
#include "proto/api/world.h"
#include "proto/reports/views.h"

static qp_status render_depths(const qp_shot *shot, qp_buffer *png, qp_arena *scratch, qp_work *work) {
    const size_t pixels = shot->size * shot->size;
    float *depths = QP_ALLOC(scratch, float, pixels);
    uint16_t *greys = QP_ALLOC(scratch, uint16_t, pixels);
    if (scratch->failed) return QP_FAIL_MEMORY(work->err);
    QP_TRY(qp_shoot_depths(shot, depths, work));
    for (size_t i = 0; i < pixels; i++)
        greys[i] = (uint16_t)(depths[i] < INFINITY ? 65535.5F - 65534 * qp_clamp(depths[i], 0, 1) : 0);
    return qp_png_of_greys(greys, shot->size, png, work->err);
}

static qp_status render_picture(const qp_shot *shot, qp_buffer *png, qp_arena *scratch, qp_work *work) {
    const qp_picture picture = {QP_ALLOC(scratch, qp_pixel, shot->size * shot->size), shot->size, shot->size};
    if (!picture.pixels) return QP_FAIL_MEMORY(work->err);
    QP_TRY(qp_shoot_picture(shot, picture.pixels, work));
    return qp_png_of_picture(&picture, png, work->err);
}

qp_status qp_render(const qp_world *world, const qp_render_options *options, qp_buffer *png, qp_error *err) {
    if (png) *png = (qp_buffer){0};
    if (!world || !png) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_render needs a world and a buffer");
    const qp_render_options chosen = QP_OR_DEFAULTS(qp_render_options, options);
    QP_TRY(qp_view_check(&chosen.view, err));
    qp_run run;
    QP_TRY(qp_run_begin(&run, &chosen.run, chosen.reserved, err));
    const qp_shot shot = {&world->set, qp_view_camera(&chosen.view, world->up, &world->set.bounds),
                          .size = qp_view_size(&chosen.view)};
    qp_arena scratch = {0};
    const qp_status status = (chosen.depth ? render_depths : render_picture)(&shot, png, &scratch, &run.work);
    qp_arena_release(&scratch);
    return qp_run_end(&run, status);
}
