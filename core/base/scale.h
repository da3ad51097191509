/* Positive numbers with eight significant bits, named by one small integer that rises with them. */
#ifndef QP_CORE_BASE_SCALE_H
#define QP_CORE_BASE_SCALE_H

#include <math.h>
#include <stdint.h>

#define QP_SCALE_OCTAVE 128
/* A stored scale is at most this in magnitude. */
#define QP_SCALE_REACH (INT32_C(300) * QP_SCALE_OCTAVE)

static inline double qp_scale_value(int32_t scale) {
    const int32_t fraction = scale & (QP_SCALE_OCTAVE - 1);
    return ldexp(QP_SCALE_OCTAVE + fraction, (scale - fraction) / QP_SCALE_OCTAVE);
}

/* The largest that is at most `value`. */
static inline int32_t qp_scale_below(double value) {
    int exponent;
    const double mantissa = frexp(value, &exponent);
    return QP_SCALE_OCTAVE * (exponent - 9) + (int32_t)(2 * QP_SCALE_OCTAVE * mantissa);
}

#endif
