#include "core/base/linear.h"

#include <math.h>
#include <string.h>

enum { MOST_SWEEPS = 12 };

/* Factors into L D L^T. */
void qp_solve_symmetric(const qp_symmetric *matrix, double damping, double *x) {
    double lower[QP_MOST_UNKNOWNS][QP_MOST_UNKNOWNS], scaled[QP_MOST_UNKNOWNS], inverse[QP_MOST_UNKNOWNS];
    const size_t n = matrix->size;
    for (size_t i = 0; i < n; i++) {
        double pivot = matrix->at[i][i] * (1 + damping);
        for (size_t j = 0; j < i; j++) {
            scaled[j] = matrix->at[i][j];
            for (size_t k = 0; k < j; k++) scaled[j] -= scaled[k] * lower[j][k];
            lower[i][j] = scaled[j] * inverse[j];
            pivot -= scaled[j] * lower[i][j];
            x[i] -= lower[i][j] * x[j];
        }
        inverse[i] = pivot > 1e-15 * matrix->at[i][i] && pivot > 1e-200 ? 1 / pivot : 0;
    }
    for (size_t i = n; i-- > 0;) {
        x[i] *= inverse[i];
        for (size_t j = i + 1; j < n; j++) x[i] -= lower[j][i] * x[j];
    }
}

static void turn_pair(double *a, double *b, double cosine, double sine) {
    const double first = cosine * *a - sine * *b;
    *b = sine * *a + cosine * *b;
    *a = first;
}

/* One of Jacobi's rotations. False if that entry was already negligible. */
static bool clear_entry(double m[3][3], double vector[3][3], size_t i, size_t j) {
    if (!(fabs(m[i][j]) > 1e-17 * (fabs(m[i][i]) + fabs(m[j][j])))) return false;
    const double ratio = (m[j][j] - m[i][i]) / (2 * m[i][j]);
    const double tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1));
    const double cosine = 1 / sqrt(tangent * tangent + 1), sine = tangent * cosine;
    for (size_t k = 0; k < 3; k++) turn_pair(&m[k][i], &m[k][j], cosine, sine);
    for (size_t k = 0; k < 3; k++) turn_pair(&m[i][k], &m[j][k], cosine, sine);
    for (size_t k = 0; k < 3; k++) turn_pair(&vector[i][k], &vector[j][k], cosine, sine);
    m[i][j] = m[j][i] = 0;
    return true;
}

qp_eigen qp_eigen_of(const double matrix[3][3]) {
    double m[3][3], vector[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    memcpy(m, matrix, sizeof m);
    for (unsigned sweep = 0, turns = 1; turns && sweep < MOST_SWEEPS; sweep++) {
        turns = 0;
        for (size_t i = 0; i < 3; i++) turns += clear_entry(m, vector, i, (i + 1) % 3);
    }
    size_t order[3] = {0, 1, 2};
    for (size_t step = 0; step < 3; step++) {
        const size_t first = order[step % 2], second = order[step % 2 + 1];
        if (m[second][second] < m[first][first]) order[step % 2] = second, order[step % 2 + 1] = first;
    }
    qp_eigen out;
    for (size_t i = 0; i < 3; i++) {
        out.value[i] = m[order[i]][order[i]];
        memcpy(out.vector[i], vector[order[i]], sizeof out.vector[i]);
    }
    return out;
}
