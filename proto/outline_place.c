/* From the hierarchy to the places where shapes stand. */
#include <math.h>

#include "core/base/error.h"
#include "proto/outline.h"

static const qp_placement UNMOVED = {.matrix = {{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}};

qp_pose qp_pose_identity(bool is_matrix) {
    if (is_matrix) return (qp_pose){true, {1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0}};
    return (qp_pose){false, {0, 0, 0, 0, 0, 0, 1, 1, 1, 1}};
}

bool qp_pose_is_identity(const qp_pose *pose) {
    const qp_pose identity = qp_pose_identity(pose->is_matrix);
    for (size_t i = 0; i < QP_POSE_VALUES; i++)
        if (pose->v[i] != identity.v[i]) return false;
    return true;
}

bool qp_pose_is_finite(const qp_pose *pose) {
    for (size_t i = 0; i < QP_POSE_VALUES; i++)
        if (!isfinite(pose->v[i])) return false;
    return true;
}

void qp_pose_matrix(const qp_pose *pose, double matrix[3][4]) {
    if (pose->is_matrix) {
        memcpy(matrix, pose->v, sizeof pose->v);
        return;
    }
    const double *q = pose->v + QP_POSE_ROTATION;
    const double squared = q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3];
    const double s = squared > 0.0 ? 2.0 / squared : 0.0;
    for (size_t i = 0; i < 3; i++) {
        const size_t j = (i + 1) % 3;
        const size_t k = (i + 2) % 3;
        matrix[i][i] = (1.0 - s * (q[j] * q[j] + q[k] * q[k])) * pose->v[QP_POSE_SCALE + i];
        matrix[i][j] = s * (q[i] * q[j] - q[k] * q[3]) * pose->v[QP_POSE_SCALE + j];
        matrix[i][k] = s * (q[i] * q[k] + q[j] * q[3]) * pose->v[QP_POSE_SCALE + k];
        matrix[i][3] = pose->v[QP_POSE_TRANSLATION + i];
    }
}

bool qp_placement_is_identity(const qp_placement *placement) {
    for (size_t i = 0; i < 12; i++)
        if (placement->matrix[i / 4][i % 4] != UNMOVED.matrix[i / 4][i % 4]) return false;
    return true;
}

bool qp_placement_mirrors(const qp_placement *placement) {
    const double(*m)[4] = placement->matrix;
    double determinant = 0.0;
    for (size_t i = 0; i < 3; i++)
        determinant += m[0][i] * (m[1][(i + 1) % 3] * m[2][(i + 2) % 3] - m[1][(i + 2) % 3] * m[2][(i + 1) % 3]);
    return determinant < 0.0;
}

static qp_placement place_within(const qp_placement *outer, const qp_pose *pose, uint32_t shape) {
    double inner[3][4];
    qp_pose_matrix(pose, inner);
    qp_placement placed = {.shape = shape};
    for (size_t row = 0; row < 3; row++) {
        const double *m = outer->matrix[row];
        for (size_t column = 0; column < 4; column++)
            placed.matrix[row][column] = m[0] * inner[0][column] + m[1] * inner[1][column] + m[2] * inner[2][column];
        placed.matrix[row][3] += m[3];
    }
    return placed;
}

qp_pose qp_pose_product(const qp_pose *outer, const qp_pose *inner) {
    qp_placement around = {0};
    qp_pose_matrix(outer, around.matrix);
    const qp_placement both = place_within(&around, inner, 0);
    qp_pose product = {.is_matrix = true};
    memcpy(product.v, both.matrix, sizeof product.v);
    return product;
}

/* By its series, since the C library's may differ between machines, and the same input must give the same bytes. */
static double cosine_of(double degrees) {
    degrees = fabs(remainder(degrees, 360.0));
    const double x = (90.0 - degrees) * (M_PI / 180.0);
    double sum = 1.0;
    for (int n = 24; n > 0; n -= 2) sum = 1.0 - sum * x * x / (n * (n + 1));
    return degrees == 0.0 ? 1.0 : degrees == 180.0 ? -1.0 : x * sum;
}

qp_pose qp_pose_of_turn(unsigned axis, double degrees) {
    const size_t i = (axis + 1) % 3;
    const size_t j = (axis + 2) % 3;
    qp_pose pose = qp_pose_identity(true);
    pose.v[4 * i + i] = pose.v[4 * j + j] = cosine_of(degrees);
    pose.v[4 * j + i] = cosine_of(degrees - 90.0);
    pose.v[4 * i + j] = 0.0 - pose.v[4 * j + i];
    return pose;
}

qp_pose qp_pose_of_frame(qp_frame frame) {
    static const struct {
        unsigned axis;
        double degrees;
    } TURNS[] = {[QP_AXIS_X] = {2, 90},
                 [QP_AXIS_Z] = {0, -90},
                 [QP_AXIS_MINUS_X] = {2, -90},
                 [QP_AXIS_MINUS_Y] = {0, 180},
                 [QP_AXIS_MINUS_Z] = {0, 90}};
    qp_pose pose = qp_pose_of_turn(TURNS[frame.up].axis, TURNS[frame.up].degrees);
    for (size_t i = 0; frame.metres_per_unit > 0.0 && i < QP_POSE_VALUES; i++) pose.v[i] *= frame.metres_per_unit;
    return pose;
}

bool *qp_outline_shown_nodes(const qp_outline *outline) {
    bool *shown = calloc(outline->nodes.count + 1, sizeof *shown);
    if (!shown) return NULL;
    if (outline->views.count > 0) {
        const qp_view *view = &outline->views.items[outline->shown_view];
        for (size_t i = 0; i < view->root_count; i++) shown[outline->roots.items[view->first_root + i]] = true;
    }
    for (size_t n = 0; n < outline->nodes.count; n++) {
        const uint32_t parent = outline->nodes.items[n].parent;
        shown[n] |= outline->views.count == 0 || (parent != QP_NONE && shown[parent]);
    }
    return shown;
}

static qp_status add_placement(qp_scene *scene, qp_placement placement, qp_error *err) {
    if (scene->placements.count == QP_MAX_PLACEMENTS)
        return QP_FAIL(err, QP_ERR_LIMIT, "more instances than the limit of %u", QP_MAX_PLACEMENTS);
    return QP_PUSH(&scene->placements, placement) ? QP_OK : QP_FAIL_MEMORY(err);
}

static qp_status place_nodes(const qp_outline *outline, const bool *shown, qp_placement *world, qp_scene *scene,
                             qp_error *err) {
    for (size_t n = 0; n < outline->nodes.count; n++) {
        const qp_node *node = &outline->nodes.items[n];
        world[n] = place_within(node->parent == QP_NONE ? &UNMOVED : &world[node->parent], &node->pose, node->shape);
        if (!shown[n] || node->shape == QP_NONE) continue;
        if (node->instance_count == 0) QP_TRY(add_placement(scene, world[n], err));
        for (size_t i = 0; i < node->instance_count; i++) {
            const qp_pose *pose = &outline->instances.items[node->first_instance + i];
            QP_TRY(add_placement(scene, place_within(&world[n], pose, node->shape), err));
        }
    }
    return QP_OK;
}

qp_status qp_outline_place(const qp_outline *outline, qp_scene *scene, qp_error *err) {
    if (outline->nodes.count == 0) {
        for (qp_placement each = UNMOVED; each.shape < outline->shapes.count; each.shape++)
            QP_TRY(add_placement(scene, each, err));
        return QP_OK;
    }
    bool *shown = qp_outline_shown_nodes(outline);
    qp_placement *world = calloc(outline->nodes.count, sizeof *world);
    const qp_status status = shown && world ? place_nodes(outline, shown, world, scene, err) : QP_ERR_MEMORY;
    free(shown);
    free(world);
    if (status == QP_ERR_MEMORY) return QP_FAIL_MEMORY(err);
    return status;
}
