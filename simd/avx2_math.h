/* vec.h on eight lanes, with the same order of operations. */
#ifndef QP_SIMD_AVX2_MATH_H
#define QP_SIMD_AVX2_MATH_H

#include <immintrin.h>

#include "simd/kernels.h"

#define QP_INLINE static inline __attribute__((always_inline))

typedef struct vec8 {
    __m256 x, y, z;
} vec8;

QP_INLINE __m256 all(float value) {
    return _mm256_set1_ps(value);
}
QP_INLINE __m256 load(const float *lanes) {
    return _mm256_loadu_ps(lanes);
}
QP_INLINE void store(float *lanes, __m256 value) {
    _mm256_storeu_ps(lanes, value);
}
QP_INLINE __m256 min8(__m256 a, __m256 b) {
    return _mm256_min_ps(a, b);
}
QP_INLINE __m256 max8(__m256 a, __m256 b) {
    return _mm256_max_ps(a, b);
}
QP_INLINE __m256 positive_part(__m256 a) {
    return max8(a, _mm256_setzero_ps());
}
QP_INLINE __m256 abs8(__m256 a) {
    return _mm256_andnot_ps(all(-0.0F), a);
}
QP_INLINE __m256 less(__m256 a, __m256 b) {
    return _mm256_cmp_ps(a, b, _CMP_LT_OQ);
}
QP_INLINE __m256 at_most(__m256 a, __m256 b) {
    return _mm256_cmp_ps(a, b, _CMP_LE_OQ);
}
QP_INLINE __m256 both(__m256 a, __m256 b) {
    return _mm256_and_ps(a, b);
}
QP_INLINE __m256 either(__m256 a, __m256 b) {
    return _mm256_or_ps(a, b);
}
QP_INLINE unsigned lanes_of(__m256 mask) {
    return (unsigned)_mm256_movemask_ps(mask);
}

QP_INLINE float least_lane(__m256 a) {
    __m128 m = _mm_min_ps(_mm256_castps256_ps128(a), _mm256_extractf128_ps(a, 1));
    m = _mm_min_ps(m, _mm_movehl_ps(m, m));
    return _mm_cvtss_f32(_mm_min_ss(m, _mm_movehdup_ps(m)));
}

/* In the order of qp_sum_lanes. */
QP_INLINE float sum_lanes(__m256 a) {
    __m128 s = _mm256_castps256_ps128(a) + _mm256_extractf128_ps(a, 1);
    s = s + _mm_movehl_ps(s, s);
    return _mm_cvtss_f32(_mm_add_ss(s, _mm_movehdup_ps(s)));
}

QP_INLINE vec8 all3(qp_vec p) {
    return (vec8){all(p.v[0]), all(p.v[1]), all(p.v[2])};
}
QP_INLINE vec8 load3(const qp_points8 *p) {
    return (vec8){load(p->v[0]), load(p->v[1]), load(p->v[2])};
}

QP_INLINE void store3(qp_points8 *p, vec8 a) {
    store(p->v[0], a.x);
    store(p->v[1], a.y);
    store(p->v[2], a.z);
}

QP_INLINE vec8 add3(vec8 a, vec8 b) {
    return (vec8){a.x + b.x, a.y + b.y, a.z + b.z};
}
QP_INLINE vec8 sub3(vec8 a, vec8 b) {
    return (vec8){a.x - b.x, a.y - b.y, a.z - b.z};
}
QP_INLINE vec8 scale3(vec8 a, __m256 s) {
    return (vec8){a.x * s, a.y * s, a.z * s};
}
QP_INLINE vec8 min3(vec8 a, vec8 b) {
    return (vec8){min8(a.x, b.x), min8(a.y, b.y), min8(a.z, b.z)};
}
QP_INLINE vec8 max3(vec8 a, vec8 b) {
    return (vec8){max8(a.x, b.x), max8(a.y, b.y), max8(a.z, b.z)};
}
QP_INLINE vec8 abs3(vec8 a) {
    return (vec8){abs8(a.x), abs8(a.y), abs8(a.z)};
}
QP_INLINE vec8 positive_part3(vec8 a) {
    return (vec8){positive_part(a.x), positive_part(a.y), positive_part(a.z)};
}
QP_INLINE __m256 dot3(vec8 a, vec8 b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}
QP_INLINE __m256 square3(vec8 a) {
    return dot3(a, a);
}

QP_INLINE vec8 cross3(vec8 a, vec8 b) {
    return (vec8){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

/* `yes` in the lanes of `mask`, `no` elsewhere. */
QP_INLINE vec8 choose3(__m256 mask, vec8 yes, vec8 no) {
    return (vec8){_mm256_blendv_ps(no.x, yes.x, mask), _mm256_blendv_ps(no.y, yes.y, mask),
                  _mm256_blendv_ps(no.z, yes.z, mask)};
}

#endif
