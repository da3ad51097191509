#include "core/base/series.h"

#include <float.h>
#include <math.h>

/* A file means the mesh that these rules of arithmetic give. The Makefile turns off fused operations. */
#if FLT_EVAL_METHOD != 0 || defined(__FAST_MATH__)
#error "decoding .qpz files needs each operation rounded to its type, as IEEE 754 says"
#endif

/* The series of the cosine for `odd` 0, and of sin(x) / x for 1. */
static double alternating(double x, int odd) {
    double sum = 1;
    for (int n = 18 + odd; n > 1; n -= 2) sum = 1 - sum * (x * x / (n * (n - 1)));
    return sum;
}

static double cos_of_quarters(double quarters, int less) {
    const double whole = floor(quarters + 0.5), x = (quarters - whole) * M_PI_2;
    const int quadrant = ((int)(whole - 4 * floor(whole / 4)) + 4 - less) % 4;
    const double size = quadrant % 2 ? x * alternating(x, 1) : alternating(x, 0);
    return quadrant == 1 || quadrant == 2 ? 0 - size : size;
}

double qp_cos_turns(double turns) {
    return cos_of_quarters(4 * turns, 0);
}

double qp_sin_turns(double turns) {
    return cos_of_quarters(4 * turns, 1);
}

double qp_series_exp(double x) {
    static const double INVERSES[] = {1.0 / 12, 1.0 / 11, 1.0 / 10, 1.0 / 9, 1.0 / 8, 1.0 / 7,
                                      1.0 / 6,  1.0 / 5,  1.0 / 4,  1.0 / 3, 1.0 / 2, 1};
    const double octaves = floor(x * M_LOG2E + 0.5), rest = x - octaves * M_LN2;
    double sum = 1;
    for (unsigned i = 0; i < sizeof INVERSES / sizeof *INVERSES; i++) sum = 1 + sum * (rest * INVERSES[i]);
    return ldexp(sum, (int)octaves);
}

double qp_series_log(double x) {
    int exponent;
    double mantissa = frexp(x, &exponent), sum = 0;
    if (mantissa < 0.75) {
        mantissa *= 2;
        exponent--;
    }
    const double z = (mantissa - 1) / (mantissa + 1);
    for (int n = 21; n > 0; n -= 2) sum = sum * (z * z) + 1.0 / n;
    return 2 * z * sum + exponent * M_LN2;
}
