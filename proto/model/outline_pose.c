/* Arithmetic on poses. */
#include <math.h>

#include "proto/model/outline.h"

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

qp_pose qp_pose_product(const qp_pose *outer, const qp_pose *inner) {
    double a[3][4], b[3][4];
    qp_pose_matrix(outer, a);
    qp_pose_matrix(inner, b);
    qp_pose product = {.is_matrix = true};
    for (size_t row = 0; row < 3; row++) {
        for (size_t column = 0; column < 4; column++)
            product.v[4 * row + column] =
                a[row][0] * b[0][column] + a[row][1] * b[1][column] + a[row][2] * b[2][column];
        product.v[4 * row + 3] += a[row][3];
    }
    return product;
}

static double column_dot(const qp_pose *pose, size_t i, size_t j) {
    return pose->v[i] * pose->v[j] + pose->v[4 + i] * pose->v[4 + j] + pose->v[8 + i] * pose->v[8 + j];
}

static bool columns_lean(const qp_pose *pose, size_t i, size_t j, double cosine) {
    return fabs(column_dot(pose, i, j)) > cosine * sqrt(column_dot(pose, i, i) * column_dot(pose, j, j));
}

static void turn_pair(double *x, double *y, double cosine, double sine) {
    const double turned = cosine * *x - sine * *y;
    *y = sine * *x + cosine * *y;
    *x = turned;
}

/* One-sided Jacobi: pairs of columns are turned until all stand at right angles. Rounded rotations lean a little too,
 * and are left as they are. */
bool qp_pose_split_shear(const qp_pose *pose, qp_pose *outer, qp_pose *inner) {
    enum { SWEEPS = 8 };
    bool shears = false;
    for (size_t i = 0; i < 3 && pose->is_matrix; i++) shears |= columns_lean(pose, i, (i + 1) % 3, 1e-5);
    *outer = *pose;
    *inner = qp_pose_identity(true);
    for (size_t step = 0; shears && step < 3 * SWEEPS; step++) {
        const size_t i = step % 3;
        const size_t j = (step + 1) % 3;
        if (!columns_lean(outer, i, j, 1e-15)) continue;
        const double ratio = (column_dot(outer, j, j) - column_dot(outer, i, i)) / (2 * column_dot(outer, i, j));
        const double tangent = copysign(1.0, ratio) / (fabs(ratio) + sqrt(1.0 + ratio * ratio));
        const double cosine = 1.0 / sqrt(1.0 + tangent * tangent);
        for (size_t k = 0; k < 3; k++) {
            turn_pair(&outer->v[4 * k + i], &outer->v[4 * k + j], cosine, cosine * tangent);
            turn_pair(&inner->v[4 * i + k], &inner->v[4 * j + k], cosine, cosine * tangent);
        }
    }
    return shears && qp_pose_is_finite(outer);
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
