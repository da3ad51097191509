/* Maps p to the first three columns times p, plus the fourth. */
#ifndef QP_CORE_MESH_AFFINE_H
#define QP_CORE_MESH_AFFINE_H

#include "core/mesh/point.h"

typedef struct qp_affine {
    double m[3][4];
} qp_affine;

#define QP_AFFINE_IDENTITY ((qp_affine){{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}}})

static inline qp_point qp_affine_row(const qp_affine *a, size_t row) {
    return (qp_point){{a->m[row][0], a->m[row][1], a->m[row][2]}};
}

static inline qp_point qp_affine_column(const qp_affine *a, size_t column) {
    return (qp_point){{a->m[0][column], a->m[1][column], a->m[2][column]}};
}

static inline qp_point qp_affine_direction(const qp_affine *a, qp_point d) {
    return (qp_point){{qp_point_dot(qp_affine_row(a, 0), d), qp_point_dot(qp_affine_row(a, 1), d),
                       qp_point_dot(qp_affine_row(a, 2), d)}};
}

static inline qp_point qp_transform(const double matrix[3][4], qp_point p) {
    qp_point out;
    for (size_t row = 0; row < 3; row++)
        out.v[row] = matrix[row][0] * p.v[0] + matrix[row][1] * p.v[1] + matrix[row][2] * p.v[2] + matrix[row][3];
    return out;
}

static inline qp_point qp_affine_point(const qp_affine *a, qp_point p) {
    return qp_transform(a->m, p);
}

/* The gradient of f(a(p)), given that of f. */
static inline qp_point qp_affine_pull(const qp_affine *a, qp_point gradient) {
    return (qp_point){{qp_point_dot(qp_affine_column(a, 0), gradient), qp_point_dot(qp_affine_column(a, 1), gradient),
                       qp_point_dot(qp_affine_column(a, 2), gradient)}};
}

static inline double qp_affine_determinant(const qp_affine *a) {
    return qp_point_dot(qp_affine_column(a, 0), qp_point_cross(qp_affine_column(a, 1), qp_affine_column(a, 2)));
}

/* `inner` applies first. */
static inline qp_affine qp_affine_compose(const double outer[3][4], const qp_affine *inner) {
    qp_affine out;
    for (size_t row = 0; row < 3; row++)
        for (size_t column = 0; column < 4; column++)
            out.m[row][column] = outer[row][0] * inner->m[0][column] + outer[row][1] * inner->m[1][column] +
                                 outer[row][2] * inner->m[2][column] + (column == 3 ? outer[row][3] : 0);
    return out;
}

/* False for one that flattens. */
static inline bool qp_affine_invert(const qp_affine *from, qp_affine *out) {
    const double determinant = qp_affine_determinant(from);
    if (!isnormal(determinant)) return false;
    for (size_t row = 0; row < 3; row++) {
        const qp_point cofactors =
            qp_point_cross(qp_affine_column(from, (row + 1) % 3), qp_affine_column(from, (row + 2) % 3));
        for (size_t c = 0; c < 3; c++) out->m[row][c] = cofactors.v[c] / determinant;
        out->m[row][3] = -qp_point_dot(cofactors, qp_affine_column(from, 3)) / determinant;
    }
    return true;
}

#endif
