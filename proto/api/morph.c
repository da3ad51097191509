/* qp_morph: the parts of two files, pair by pair. */
#include "core/caoen/morph.h"

#include "core/mesh/parts.h"
#include "proto/api/run.h"
#include "proto/model/model.h"
#include "proto/qpz/described.h"

enum { MOST_PAIRS = 256 };

/* Of the diagonal: how far a writer may move a vertex. */
#define ROUNDING 1e-6

typedef struct morph_end {
    qp_described file;
    QP_ARRAY(qp_placed_caoen) parts;
} morph_end;

static qp_status read_end(morph_end *end, const void *src, size_t size, const char *which, qp_work *work) {
    qp_error *err = work->err, cause;
    work->err = &cause;
    const qp_status status = qp_described_read(&end->file, src, size, work);
    work->err = err;
    if (status != QP_OK) return QP_FAIL(err, status, "the %s file: %.280s", which, cause.message);
    const qp_scene *scene = &end->file.scene;
    qp_shown_part part = {.method = end->file.ordered ? QP_METHOD_PATCH : QP_METHOD_CAOEN};
    for (const qp_placement *p = scene->placements.items; p < scene->placements.items + scene->placements.count; p++) {
        for (size_t i = qp_first_piece_of(&end->file.layout, p->shape);
             part.method == QP_METHOD_CAOEN && qp_show_part(&end->file, i, p, &part); i++) {
            if (end->parts.count == MOST_PAIRS)
                return QP_FAIL(err, QP_ERR_LIMIT, "the %s file has over %d parts", which, MOST_PAIRS);
            const qp_motion *motion = &part.piece->motion;
            if (!QP_PUSH(&end->parts, (qp_placed_caoen){part.description->caoen, part.to_world,
                                                        qp_placement_mirrors(p) != motion->reversed}))
                return QP_FAIL_MEMORY(err);
        }
    }
    if (part.method == QP_METHOD_CAOEN) return QP_OK;
    return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                   "the %s file has a part of method %s; a morph needs both encoded with method caoen", which,
                   qp_method_name(part.method));
}

static qp_status blend(const morph_end ends[2], double at, qp_scene *scene, qp_model **out, qp_work *work) {
    const size_t count = ends[0].parts.count;
    if (count != ends[1].parts.count || count == 0)
        return QP_FAIL(work->err, QP_ERR_UNSUPPORTED, "the files have %zu and %zu parts; a morph pairs them in order",
                       count, ends[1].parts.count);
    if (!QP_PUSH(&scene->shapes, (qp_shape){.channels = {{.kind = QP_CHANNEL_NORMAL, .width = 3}}, .channel_count = 1}))
        return QP_FAIL_MEMORY(work->err);
    for (size_t i = 0; i < count; i++) {
        QP_TRY(qp_work_enter(work, QP_STAGE_MESH, (double)i / (double)count));
        QP_TRY(qp_caoen_morph((qp_placed_caoen[]){ends[0].parts.items[i], ends[1].parts.items[i]}, at,
                              scene->shapes.items, work));
    }
    const qp_bounds bounds = qp_mesh_bounds(&scene->shapes.items->mesh, 1);
    if (!isfinite(qp_bounds_diagonal(&bounds)))
        return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "a transform gives a coordinate that is not a finite number");
    return qp_model_assemble(scene, NULL, 0, ROUNDING * qp_bounds_diagonal(&bounds), out, work->err);
}

qp_status qp_morph(const void *first, size_t first_size, const void *second, size_t second_size, double at,
                   const qp_run_options *options, qp_model **out, qp_error *err) {
    if (!out) return QP_FAIL(err, QP_ERR_ARGUMENT, "qp_morph needs a place for the model");
    *out = NULL;
    if (!(at >= 0 && at <= 1)) return QP_FAIL(err, QP_ERR_ARGUMENT, "at must be from 0 to 1");
    qp_run run;
    QP_TRY(qp_run_begin(&run, options, NULL, err));
    morph_end ends[2] = {0};
    qp_scene scene = {0};
    qp_status status = read_end(&ends[0], first, first_size, "first", &run.work);
    if (status == QP_OK) status = read_end(&ends[1], second, second_size, "second", &run.work);
    if (status == QP_OK) status = blend(ends, at, &scene, out, &run.work);
    qp_scene_release(&scene);
    for (size_t k = 0; k < 2; k++) {
        qp_free(ends[k].parts.items);
        qp_described_release(&ends[k].file);
    }
    return qp_run_end(&run, status);
}
