#include "core/scene/scene.h"

#include <math.h>

#include "core/spline/nurbs.h"

/* Gershgorin's bound on the largest singular value; exact for rotations with any scales along their axes. */
double qp_placement_stretch(const qp_placement *placement) {
    double largest2 = 0;
    for (size_t i = 0; i < 3; i++) {
        double sum = 0;
        for (size_t j = 0; j < 3; j++) {
            double product = 0;
            for (size_t row = 0; row < 3; row++) product += placement->matrix[row][i] * placement->matrix[row][j];
            sum += fabs(product);
        }
        largest2 = fmax(largest2, sum);
    }
    return sqrt(largest2);
}

double qp_scene_quilt_error(const qp_scene *scene) {
    double error = 0;
    for (const qp_placement *p = scene->placements.items; p < scene->placements.items + scene->placements.count; p++)
        if (scene->shapes.items[p->shape].quilt)
            error = fmax(error, scene->shapes.items[p->shape].quilt_error * qp_placement_stretch(p));
    return error;
}

void qp_shape_release(qp_shape *shape) {
    qp_mesh_release(&shape->mesh);
    qp_free(shape->polygons.sizes.items);
    qp_free(shape->polygons.corners.items);
    qp_free(shape->labels.items);
    for (size_t c = 0; c < QP_MOST_CHANNELS; c++) {
        qp_free(shape->channels[c].values.items);
        qp_free(shape->channels[c].index.items);
    }
    qp_quilt_free(shape->quilt);
    *shape = (qp_shape){0};
}

void qp_scene_release(qp_scene *scene) {
    for (size_t s = 0; s < scene->shapes.count; s++) qp_shape_release(&scene->shapes.items[s]);
    qp_free(scene->shapes.items);
    qp_free(scene->placements.items);
    *scene = (qp_scene){0};
}
