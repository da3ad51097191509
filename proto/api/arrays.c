/* Between a model and plain arrays. */
#include "proto/api/run.h"
#include "proto/formats/writing/flat.h"
#include "proto/formats/writing/wedges.h"

enum { KINDS = 3 };

static const unsigned WIDTHS[KINDS] = {[QP_CHANNEL_UV] = 2, [QP_CHANNEL_COLOUR] = 4, [QP_CHANNEL_NORMAL] = 3};

/* ---- From arrays ---- */

static qp_status check_numbers(const double *numbers, size_t vertices, size_t width, const char *what, qp_error *err) {
    for (size_t i = 0; numbers && i < width * vertices; i++)
        if (!isfinite(numbers[i]))
            return QP_FAIL(err, QP_ERR_BAD_INPUT, "vertex %zu has a %s that is not a finite number", i / width, what);
    return QP_OK;
}

static qp_status check_arrays(const qp_arrays *a, qp_error *err) {
    if (a->vertex_count > QP_MAX_VERTICES || a->triangle_count > QP_MAX_TRIANGLES)
        return QP_FAIL(err, QP_ERR_LIMIT, "the limits are %u vertices and %u triangles", QP_MAX_VERTICES,
                       QP_MAX_TRIANGLES);
    if (a->vertex_count == 0 || a->triangle_count == 0)
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "no vertices or no faces");
    if (!a->positions || !a->indices) return QP_FAIL(err, QP_ERR_ARGUMENT, "the positions or the indices are NULL");
    QP_TRY(check_numbers(a->positions, a->vertex_count, 3, "coordinate", err));
    QP_TRY(check_numbers(a->uvs, a->vertex_count, WIDTHS[QP_CHANNEL_UV], "texture coordinate", err));
    QP_TRY(check_numbers(a->colours, a->vertex_count, WIDTHS[QP_CHANNEL_COLOUR], "colour", err));
    QP_TRY(check_numbers(a->normals, a->vertex_count, WIDTHS[QP_CHANNEL_NORMAL], "normal", err));
    for (size_t i = 0; i < 3 * a->triangle_count; i++)
        if (a->indices[i] >= a->vertex_count)
            return QP_FAIL(err, QP_ERR_BAD_INPUT,
                           "triangle %zu: vertex index %u is out of range: there are %zu vertices", i / 3,
                           a->indices[i], a->vertex_count);
    return QP_OK;
}

/* Into an empty array. */
#define FILL(array, from, total)                                                                                       \
    (QP_RESERVE((array), (total)) &&                                                                                   \
     ((array)->count = (total), memcpy((array)->items, (from), (total) * sizeof *(array)->items)))

static bool add_channel(qp_shape *shape, qp_channel_kind kind, const double *values, const qp_arrays *a) {
    if (!values) return true;
    qp_channel *channel = &shape->channels[shape->channel_count++];
    *channel = (qp_channel){.kind = kind, .width = WIDTHS[kind]};
    return FILL(&channel->values, values, channel->width * a->vertex_count) &&
           FILL(&channel->index, a->indices, 3 * a->triangle_count);
}

static bool fill_shape(qp_shape *shape, const qp_arrays *a) {
    return FILL(&shape->mesh.points, a->positions, a->vertex_count) &&
           FILL(&shape->mesh.triangles, a->indices, a->triangle_count) &&
           add_channel(shape, QP_CHANNEL_UV, a->uvs, a) && add_channel(shape, QP_CHANNEL_COLOUR, a->colours, a) &&
           add_channel(shape, QP_CHANNEL_NORMAL, a->normals, a);
}

static qp_status copy_arrays(const qp_arrays *arrays, qp_model **out, qp_work *work) {
    QP_TRY(check_arrays(arrays, work->err));
    QP_TRY(qp_work_enter(work, QP_STAGE_READ, 0.5));
    qp_scene scene = {0};
    if (QP_PUSH(&scene.shapes, (qp_shape){0}) && fill_shape(scene.shapes.items, arrays))
        return qp_model_assemble(&scene, NULL, 0, 0.0, out, work->err);
    qp_scene_release(&scene);
    return QP_FAIL_MEMORY(work->err);
}

qp_status qp_model_from_arrays(const qp_arrays *arrays, const qp_run_options *options, qp_model **out, qp_error *err) {
    if (out) *out = NULL;
    if (!arrays || !out) return QP_FAIL(err, QP_ERR_ARGUMENT, "the arrays or the result pointer are NULL");
    qp_run run;
    QP_TRY(qp_run_begin(&run, options, arrays->reserved, err));
    return qp_run_end(&run, copy_arrays(arrays, out, &run.work));
}

/* ---- To arrays ---- */

static bool lay_out_surface(const qp_wedges *wedges, qp_arrays *out) {
    out->vertex_count = wedges->count;
    out->triangle_count = wedges->mesh->triangles.count;
    qp_point *points = qp_calloc(out->vertex_count, sizeof *points);
    uint32_t *indices = qp_calloc(3 * out->triangle_count, sizeof *indices);
    out->positions = (const double *)points;
    out->indices = indices;
    if (!points || !indices) return false;
    for (size_t i = 0; i < out->vertex_count; i++) points[i] = *qp_wedge_point(wedges, i);
    for (uint32_t corner = 0; corner < 3 * out->triangle_count; corner++) indices[corner] = qp_wedge_at(wedges, corner);
    return true;
}

static bool lay_out_values(const qp_wedges *wedges, const qp_channel *channel, double v_offset, const double **out) {
    if (!channel) return true;
    const size_t width = WIDTHS[channel->kind];
    double *values = qp_calloc(wedges->count, width * sizeof *values);
    *out = values;
    for (size_t i = 0; values && i < wedges->count; i++) {
        double *value = values + i * width;
        value[width - 1] = 1; /* the alpha of a colour that has none */
        memcpy(value, qp_wedge_value(wedges, channel, i), channel->width * sizeof *value);
        if (channel->kind == QP_CHANNEL_UV && qp_corner_value(channel, wedges->corners.items[i])) value[1] += v_offset;
    }
    return values;
}

static qp_status lay_out(const qp_model *model, qp_flat *flat, qp_wedges *wedges, qp_arrays *out, qp_work *work) {
    if (!qp_flat_init(flat, model)) return QP_FAIL_MEMORY(work->err);
    QP_TRY(qp_work_enter(work, QP_STAGE_WRITE, 0.2));
    if (!qp_wedges_split(wedges, &flat->shape->mesh,
                         (const qp_channel *[KINDS]){flat->uvs, flat->colours, flat->normals}, KINDS))
        return QP_FAIL_MEMORY(work->err);
    QP_TRY(qp_work_enter(work, QP_STAGE_WRITE, 0.7));
    const bool done = lay_out_surface(wedges, out) && lay_out_values(wedges, flat->uvs, flat->v_offset, &out->uvs) &&
                      lay_out_values(wedges, flat->colours, 0, &out->colours) &&
                      lay_out_values(wedges, flat->normals, 0, &out->normals);
    return done ? QP_OK : QP_FAIL_MEMORY(work->err);
}

qp_status qp_model_to_arrays(const qp_model *model, const qp_run_options *options, qp_arrays *out, qp_error *err) {
    if (out) *out = (qp_arrays){0};
    if (!model || !out) return QP_FAIL(err, QP_ERR_ARGUMENT, "the model or the result pointer is NULL");
    qp_run run;
    QP_TRY(qp_run_begin(&run, options, NULL, err));
    qp_flat flat;
    qp_wedges wedges = {0};
    const qp_status status = lay_out(model, &flat, &wedges, out, &run.work);
    qp_wedges_release(&wedges);
    qp_flat_release(&flat);
    if (status != QP_OK) qp_arrays_release(out);
    return qp_run_end(&run, status);
}

void qp_arrays_release(qp_arrays *arrays) {
    if (!arrays) return;
    const void *const blocks[] = {arrays->positions, arrays->indices, arrays->normals, arrays->uvs, arrays->colours};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++) qp_free((void *)blocks[i]);
    *arrays = (qp_arrays){0};
}
