/* The kernels of scalar_layers.c in AVX2. */
#include "simd/layers.h"

#if defined(__x86_64__)
#include "simd/avx2_math.h"

QP_INLINE __m256i load_integers(const void *at) {
    return _mm256_loadu_si256(at);
}

QP_INLINE __m256i weigh_row(const int16_t *row, size_t width, const int16_t *signals) {
    __m256i sum = _mm256_setzero_si256();
#pragma GCC unroll 4
    for (size_t i = 0; i < width; i += 16)
        sum = _mm256_add_epi32(sum, _mm256_madd_epi16(load_integers(row + i), load_integers(signals + i)));
    return sum;
}

/* The sum of each one's lanes. */
QP_INLINE __m128i sum_four(__m256i a, __m256i b, __m256i c, __m256i d) {
    const __m256i halves = _mm256_hadd_epi32(_mm256_hadd_epi32(a, b), _mm256_hadd_epi32(c, d));
    return _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1));
}

QP_INLINE void weigh_all(const int16_t *rows, size_t count, size_t width, const int16_t *signals, int32_t *sums) {
    size_t j = 0;
    for (; j + 4 <= count; j += 4, rows += 4 * width) {
        _mm_storeu_si128((void *)(sums + j),
                         sum_four(weigh_row(rows, width, signals), weigh_row(rows + width, width, signals),
                                  weigh_row(rows + 2 * width, width, signals),
                                  weigh_row(rows + 3 * width, width, signals)));
    }
    for (; j < count; j++, rows += width) {
        const __m256i lanes = weigh_row(rows, width, signals);
        sums[j] = _mm_cvtsi128_si32(sum_four(lanes, lanes, lanes, lanes));
    }
}

static void weigh_rows(const int16_t *rows, size_t count, size_t width, const int16_t *signals, int32_t *sums) {
    if (width == QP_LAYER_BLOCK)
        weigh_all(rows, count, QP_LAYER_BLOCK, signals, sums);
    else if (width == (size_t)2 * QP_LAYER_BLOCK)
        weigh_all(rows, count, (size_t)2 * QP_LAYER_BLOCK, signals, sums);
    else
        weigh_all(rows, count, width, signals, sums);
}

/* A multiplication of pairs gives whole products if one half of each factor is 0. */
static void move_rows(qp_weight_rows layer, const qp_row_move *moves, size_t count, const int16_t *signals,
                      int32_t *back) {
    for (size_t begin = 0; begin < layer.width; begin += QP_LAYER_BLOCK) {
        __m256i wide[4], sums[4];
#pragma GCC unroll 4
        for (size_t k = 0; k < 4; k++) {
            wide[k] = _mm256_cvtepu16_epi32(_mm_loadu_si128((const void *)(signals + begin + 8 * k)));
            sums[k] = _mm256_setzero_si256();
        }
        for (size_t n = 0; n < count; n++) {
            const size_t at = moves[n].row * layer.width + begin;
            const __m256i step = _mm256_set1_epi16(moves[n].step);
            const __m256i pull = _mm256_slli_epi32(_mm256_set1_epi16(moves[n].pull), 16);
            __m256i upper[4];
#pragma GCC unroll 4
            for (size_t k = 0; k < 4; k++) {
                const __m256i before = load_integers(layer.exact + at + 8 * k);
                const __m256i after = _mm256_add_epi32(before, _mm256_madd_epi16(wide[k], step));
                sums[k] = _mm256_add_epi32(sums[k], _mm256_madd_epi16(before, pull));
                _mm256_storeu_si256((void *)(layer.exact + at + 8 * k), after);
                upper[k] = _mm256_srai_epi32(after, 16);
            }
#pragma GCC unroll 2
            for (size_t k = 0; k < 4; k += 2)
                _mm256_storeu_si256((void *)(layer.weight + at + 8 * k),
                                    _mm256_permute4x64_epi64(_mm256_packs_epi32(upper[k], upper[k + 1]), 0xD8));
        }
#pragma GCC unroll 4
        for (size_t k = 0; k < 4; k++) _mm256_storeu_si256((void *)(back + begin + 8 * k), sums[k]);
    }
}

const qp_layer_kernels qp_avx2_layer_table = {weigh_rows, move_rows};
#endif
