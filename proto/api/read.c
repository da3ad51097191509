/* From a mesh file to a model: unwrap, detect, read, place. */
#include <float.h>

#include "core/base/clock.h"
#include "core/mesh/point.h"
#include "proto/api/run.h"
#include "proto/formats/formats.h"
#include "proto/io/files.h"
#include "proto/io/folder.h"

/* Of the progress, for getting the bytes from the disk. */
#define LOADING_SHARE 0.2

/* How far the furthest vertex is from the origin. */
static double reach_of(const qp_mesh *mesh) {
    double squared = 0.0;
    for (size_t i = 0; i < mesh->points.count; i++)
        squared = fmax(squared, qp_point_dot(mesh->points.items[i], mesh->points.items[i]));
    return sqrt(squared);
}

/* A float is off by up to one unit in its last place, once it has been parsed or multiplied in single precision. That
 * befalls the coordinates, which their placement then stretches, and the transforms themselves. */
static double error_of_floats(const qp_model *model, double *reach_of_shape) {
    const qp_scene *scene = &model->scene;
    for (size_t s = 0; s < scene->shapes.count; s++) reach_of_shape[s] = reach_of(&scene->shapes.items[s].mesh);
    double reach = reach_of(&model->mesh);
    for (size_t p = 0; p < scene->placements.count; p++) {
        const qp_placement *placement = &scene->placements.items[p];
        reach = fmax(reach, reach_of_shape[placement->shape] * qp_placement_stretch(placement));
    }
    return reach * FLT_EPSILON;
}

static qp_status note_floats(qp_model *model, qp_error *err) {
    double *reach_of_shape = qp_calloc(model->scene.shapes.count, sizeof *reach_of_shape);
    if (!reach_of_shape) return QP_FAIL_MEMORY(err);
    model->read_error = error_of_floats(model, reach_of_shape);
    qp_free(reach_of_shape);
    return QP_OK;
}

static qp_status read_as(const qp_format_entry *entry, const qp_source *source, qp_model *model, qp_error *err) {
    qp_input in = qp_input_named(source->bytes, entry->title, err);
    qp_builder builder = {.in = &in, .source = source, .outline = model->outline};
    qp_status status = entry->read(&in, &builder);
    if (status == QP_OK) status = qp_builder_finish(&builder);
    const bool came_as_floats = builder.came_as_floats;
    model->format = entry->format;
    model->extras = builder.extras | (qp_source_has_unused_files(source) ? QP_EXTRA_ARCHIVE_FILES : 0U);
    model->scene = builder.scene;
    builder.scene = (qp_scene){0};
    qp_builder_release(&builder);
    QP_TRY(status);
    QP_TRY(qp_work_enter(source->work, QP_STAGE_READ, 1));
    QP_TRY(qp_model_place(model, err));
    if (model->mesh.triangles.count == 0)
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "%s: no faces in the scene that it shows", entry->title);
    return came_as_floats ? note_floats(model, err) : QP_OK;
}

static qp_status read_bytes(qp_span bytes, const qp_read_options *options, qp_model *model, qp_work *work) {
    qp_error *err = work->err;
    qp_source source;
    qp_bytes converted = {0};
    const qp_format_entry *entry = qp_format_find(QP_FORMAT_3MF);
    qp_status status = qp_source_open(&source, bytes, options, work);
    if (status == QP_OK && !source.package) status = qp_format_detect(&source.bytes, &converted, &entry, err);
    if (status == QP_OK) status = read_as(entry, &source, model, err);
    qp_source_release(&source);
    qp_free(converted.items);
    return status;
}

static qp_status read_model(const void *src, size_t size, const qp_read_options *options, qp_model **out,
                            qp_work *work) {
    if (size == 0) return QP_FAIL(work->err, QP_ERR_BAD_INPUT, "the file is empty");
    QP_TRY(qp_check_file_size(size, work->err));
    QP_TRY(qp_work_enter(work, QP_STAGE_READ, 0));

    const double started = qp_now_ms();
    const qp_span bytes = {src, (const uint8_t *)src + size};
    qp_model *model = qp_calloc(1, sizeof *model);
    if (model) model->outline = qp_calloc(1, sizeof *model->outline);
    const qp_status status =
        model && model->outline ? read_bytes(bytes, options, model, work) : QP_FAIL_MEMORY(work->err);
    if (status != QP_OK) {
        qp_model_free(model);
        return status;
    }
    model->source_bytes = size;
    model->read_ms = qp_now_ms() - started;
    *out = model;
    return QP_OK;
}

qp_status qp_model_read(const void *src, size_t size, const qp_read_options *options, qp_model **out, qp_error *err) {
    if (out) *out = NULL;
    if (!out || (!src && size > 0)) return QP_FAIL(err, QP_ERR_ARGUMENT, "the source or the result pointer is NULL");
    const qp_read_options chosen = QP_OR_DEFAULTS(qp_read_options, options);
    qp_run run;
    QP_TRY(qp_run_begin(&run, &chosen.run, chosen.reserved, err));
    return qp_run_end(&run, read_model(src, size, &chosen, out, &run.work));
}

qp_status qp_model_read_file(const char *path, const qp_read_options *options, qp_model **out, qp_error *err) {
    if (out) *out = NULL;
    if (!out || !path) return QP_FAIL(err, QP_ERR_ARGUMENT, "the path or the result pointer is NULL");
    qp_read_options chosen = QP_OR_DEFAULTS(qp_read_options, options);
    char folder[PATH_MAX];
    if (!chosen.read_side_file && qp_folder_of(path, folder))
        chosen.read_side_file = qp_folder_read, chosen.side_file_user = folder;
    qp_run run;
    QP_TRY(qp_run_begin(&run, &chosen.run, chosen.reserved, err));
    qp_bytes file = {0};
    run.work.task_share = LOADING_SHARE;
    qp_status status = qp_read_status(qp_read_path(path, &file, &run.work), path, err);
    run.work.task_begin = LOADING_SHARE, run.work.task_share = 1 - LOADING_SHARE;
    if (status == QP_OK) status = read_model(file.items, file.count, &chosen, out, &run.work);
    qp_free(file.items);
    return qp_run_end(&run, status);
}
