#include "core/scene/scene.h"

void qp_shape_release(qp_shape *shape) {
    qp_mesh_release(&shape->mesh);
    free(shape->polygons.sizes.items);
    free(shape->polygons.corners.items);
    free(shape->labels.items);
    for (size_t c = 0; c < QP_MOST_CHANNELS; c++) {
        free(shape->channels[c].values.items);
        free(shape->channels[c].index.items);
    }
    *shape = (qp_shape){0};
}

void qp_scene_release(qp_scene *scene) {
    for (size_t s = 0; s < scene->shapes.count; s++) qp_shape_release(&scene->shapes.items[s]);
    free(scene->shapes.items);
    free(scene->placements.items);
    *scene = (qp_scene){0};
}
