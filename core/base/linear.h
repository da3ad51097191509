/* Small symmetric matrices. Only arithmetic and square roots are used, so results are the same everywhere. */
#ifndef QP_CORE_BASE_LINEAR_H
#define QP_CORE_BASE_LINEAR_H

#include <stdbool.h>
#include <stddef.h>

#define QP_MOST_UNKNOWNS 10U

typedef struct qp_symmetric {
    size_t size;
    double at[QP_MOST_UNKNOWNS][QP_MOST_UNKNOWNS];
} qp_symmetric;

/* Replaces `x` by the solution of (matrix + damping * its diagonal) * solution = x. An unknown that the others leave no
 * room for becomes 0. */
void qp_solve_symmetric(const qp_symmetric *matrix, double damping, double *x);

/* Of a 3 by 3 matrix, from the least value up. The vectors are rows, and of length 1. */
typedef struct qp_eigen {
    double value[3], vector[3][3];
} qp_eigen;

qp_eigen qp_eigen_of(const double matrix[3][3]);

#endif
