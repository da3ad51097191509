/* Puts shapes and their outline together, and lays out the surface that they show. */
#include "core/base/error.h"
#include "core/spline/nurbs.h"
#include "proto/formats/reading/builder.h"
#include "proto/model/model.h"

static qp_status reserve_world(qp_model *model, qp_error *err) {
    const qp_scene *scene = &model->scene;
    uint64_t most_points = QP_MAX_EXPANSION;
    uint64_t most_triangles = QP_MAX_EXPANSION;
    for (size_t s = 0; s < scene->shapes.count; s++) {
        most_points += scene->shapes.items[s].mesh.points.count;
        most_triangles += scene->shapes.items[s].mesh.triangles.count;
    }
    size_t points = 0;
    size_t triangles = 0;
    for (size_t p = 0; p < scene->placements.count; p++) {
        const qp_mesh *mesh = &scene->shapes.items[scene->placements.items[p].shape].mesh;
        points += mesh->points.count;
        triangles += mesh->triangles.count;
    }
    if (points > most_points || triangles > most_triangles)
        return QP_FAIL(err, QP_ERR_LIMIT, "instances add more vertices or triangles than the limit of %u",
                       QP_MAX_EXPANSION);
    if (points > QP_MAX_VERTICES || triangles > QP_MAX_TRIANGLES)
        return QP_FAIL(err, QP_ERR_LIMIT, "the scene is past the limits of %u vertices and %u triangles",
                       QP_MAX_VERTICES, QP_MAX_TRIANGLES);
    const bool reserved = QP_RESERVE(&model->mesh.points, points) && QP_RESERVE(&model->mesh.triangles, triangles);
    return reserved ? QP_OK : QP_FAIL_MEMORY(err);
}

static qp_status append_placed(qp_mesh *world, const qp_mesh *mesh, const qp_placement *placement, qp_error *err) {
    const uint32_t first = (uint32_t)world->points.count;
    const bool is_unmoved = qp_placement_is_identity(placement);
    for (size_t i = 0; i < mesh->points.count; i++) {
        const qp_point point = mesh->points.items[i];
        const qp_point placed = is_unmoved ? point : qp_transform(placement->matrix, point);
        if (!qp_point_is_finite(&placed))
            return QP_FAIL(err, QP_ERR_BAD_INPUT, "a transform gives a coordinate that is not a finite number");
        world->points.items[world->points.count++] = placed;
    }
    const bool mirrors = qp_placement_mirrors(placement);
    for (size_t i = 0; i < mesh->triangles.count; i++) {
        const uint32_t *v = mesh->triangles.items[i].v;
        world->triangles.items[world->triangles.count++] =
            (qp_triangle){{first + v[0], first + v[1 + mirrors], first + v[2 - mirrors]}};
    }
    return QP_OK;
}

qp_status qp_model_place(qp_model *model, qp_error *err) {
    const qp_scene *scene = &model->scene;
    QP_TRY(qp_outline_place(model->outline, &model->scene, err));
    const qp_placement *placements = scene->placements.items;
    if (scene->placements.count == 1 && qp_placement_is_identity(placements)) {
        model->mesh = scene->shapes.items[placements->shape].mesh;
        model->shares_mesh = true;
        return QP_OK;
    }
    QP_TRY(reserve_world(model, err));
    for (size_t p = 0; p < scene->placements.count; p++)
        QP_TRY(append_placed(&model->mesh, &scene->shapes.items[placements[p].shape].mesh, &placements[p], err));
    return QP_OK;
}

static qp_status check_against_outline(const qp_scene *scene, const qp_outline *outline, qp_error *err) {
    if (scene->shapes.count != outline->shapes.count)
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "there are %zu shapes, but %zu are declared", scene->shapes.count,
                       outline->shapes.count);
    for (size_t s = 0; s < scene->shapes.count; s++) {
        const qp_shape *shape = &scene->shapes.items[s];
        bool is_valid = shape->labels.count == 0 || shape->labels.count == shape->mesh.triangles.count;
        for (size_t t = 0; t < shape->labels.count; t++)
            is_valid &= shape->labels.items[t] == 0 || shape->labels.items[t] < outline->labels.count;
        for (size_t p = 0; shape->quilt && p < shape->quilt->patches.count; p++)
            is_valid &= shape->quilt->patches.items[p].label == 0 ||
                        shape->quilt->patches.items[p].label < outline->labels.count;
        if (!is_valid)
            return QP_FAIL(err, QP_ERR_BAD_INPUT, "shape %zu has a material or a name that is not declared", s);
    }
    return QP_OK;
}

qp_status qp_model_assemble(qp_scene *shapes, const uint8_t *packed, size_t size, double rounding, qp_model **out,
                            qp_error *err) {
    *out = NULL;
    qp_model *model = qp_malloc(sizeof *model);
    if (!model) {
        qp_scene_release(shapes);
        return QP_FAIL_MEMORY(err);
    }
    *model = (qp_model){.scene = *shapes, .rounding = rounding};
    *shapes = (qp_scene){0};
    qp_status status = qp_outline_unpack(packed, size, &model->outline, err);
    if (status == QP_OK) status = check_against_outline(&model->scene, model->outline, err);
    if (status == QP_OK) status = qp_model_place(model, err);
    if (status == QP_OK)
        *out = model;
    else
        qp_model_free(model);
    return status;
}
