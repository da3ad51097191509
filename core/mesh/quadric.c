#include "core/mesh/quadric.h"

qp_quadric qp_quadric_through(const qp_quadric *quadric, const double matrix[3][4]) {
    static const double ONE[4] = {0, 0, 0, 1};
    qp_quadric out = {{0}};
    for (size_t from = 0; from < QP_QUADRIC_TERMS; from++) {
        const uint8_t *rows = QP_QUADRIC_FACTORS[from];
        const double *a = rows[0] < 3 ? matrix[rows[0]] : ONE, *b = rows[1] < 3 ? matrix[rows[1]] : ONE;
        for (size_t to = 0; quadric->c[from] != 0 && to < QP_QUADRIC_TERMS; to++) {
            const size_t i = QP_QUADRIC_FACTORS[to][0], j = QP_QUADRIC_FACTORS[to][1];
            out.c[to] += quadric->c[from] * (i == j ? a[i] * b[i] : a[i] * b[j] + a[j] * b[i]);
        }
    }
    return out;
}

qp_quadric qp_quadric_about(const qp_quadric *quadric, qp_point origin) {
    const qp_point gradient = qp_quadric_gradient(quadric, origin);
    qp_quadric out = *quadric;
    for (size_t axis = 0; axis < 3; axis++) out.c[6 + axis] = gradient.v[axis];
    out.c[9] = qp_quadric_value(quadric, origin);
    return out;
}
