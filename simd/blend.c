#include "simd/blend.h"

#include <sleef.h>

/* s - 1 is taken as -|x - w|^2 / 2, which keeps its digits where the two are close. */
void qp_blend_scalar(qp_blend blend, const qp_poles *poles, const float x[4], float gain, float *out) {
    for (size_t i = 0; i < poles->count; i++) {
        float distance2 = 0;
        for (size_t k = 0; k < 4; k++) distance2 += (poles->w[k][i] - x[k]) * (poles->w[k][i] - x[k]);
        const float drop = -0.5F * distance2, q = poles->sharpness[i] * gain;
        if (!(q * drop > QP_BLEND_CUTOFF))
            out[i] = 0;
        else if (blend == QP_BLEND_EXPONENTIAL)
            out[i] = Sleef_cinz_expf1_u10purec(q * drop);
        else
            out[i] = drop > -1 ? Sleef_cinz_powf1_u10purec(1 + drop, q) : 0;
    }
}
