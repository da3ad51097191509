/* SLEEF has no AVX2 member in its cinz family, so this calls the AVX one. */
#include "simd/blend.h"

#if defined(__x86_64__)
#include <immintrin.h>
#include <sleef.h>

void qp_blend_avx2(qp_blend blend, const qp_poles *poles, const float x[4], float gain, float *out) {
    const __m256 one = _mm256_set1_ps(1);
    for (size_t i = 0; i < poles->count; i += 8) {
        const int left = poles->count - i < 8 ? (int)(poles->count - i) : 8;
        const __m256i there = _mm256_cmpgt_epi32(_mm256_set1_epi32(left), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
        __m256 distance2 = _mm256_setzero_ps();
        for (size_t k = 0; k < 4; k++) {
            const __m256 apart = _mm256_maskload_ps(poles->w[k] + i, there) - x[k];
            distance2 += apart * apart;
        }
        const __m256 drop = -0.5F * distance2, q = _mm256_maskload_ps(poles->sharpness + i, there) * gain;
        __m256 live = _mm256_cmp_ps(q * drop, _mm256_set1_ps(QP_BLEND_CUTOFF), _CMP_GT_OQ), value = one;
        if (blend == QP_BLEND_POWER) live = _mm256_and_ps(live, _mm256_cmp_ps(drop, -one, _CMP_GT_OQ));
        /* Dead lanes get harmless arguments: results that underflow are slow. */
        const __m256 safe = _mm256_and_ps(live, drop);
        if (_mm256_movemask_ps(live))
            value =
                blend == QP_BLEND_POWER ? Sleef_cinz_powf8_u10avx(one + safe, q) : Sleef_cinz_expf8_u10avx(q * safe);
        if (left == 8)
            _mm256_storeu_ps(out + i, _mm256_and_ps(live, value));
        else
            _mm256_maskstore_ps(out + i, there, _mm256_and_ps(live, value));
    }
}
#endif
