#ifndef QP_CORE_ORDERED_LENGTH_H
#define QP_CORE_ORDERED_LENGTH_H

#include <math.h>
#include <stddef.h>

/* The Euclidean distance, also where its square would overflow or vanish. Unlike hypot, it is the same everywhere. */
static inline double qp_distance_between(const double *a, const double *b, size_t width) {
    double sum = 0;
    for (size_t k = 0; k < width; k++) sum += (a[k] - b[k]) * (a[k] - b[k]);
    if (sum > 0x1p-900 && sum < 0x1p900) return sqrt(sum);
    const double scale = sum < 1 ? 0x1p600 : 0x1p-600;
    sum = 0;
    for (size_t k = 0; k < width; k++) sum += (a[k] - b[k]) * scale * ((a[k] - b[k]) * scale);
    return sqrt(sum) / scale;
}

#endif
