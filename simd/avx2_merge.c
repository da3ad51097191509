/* The kernel of scalar_merge.c in AVX2. */
#include "simd/kernels.h"

#if defined(__x86_64__)
#include "simd/avx2_math.h"

typedef struct errors8 {
    vec8 at, diagonal, across, b;
    __m256 c, area;
} errors8;

/* Four floats of each listed vertex, from its `first`, turned into columns. */
QP_INLINE void load_columns(const qp_collapse_vertex *vertices, const uint32_t ids[8], size_t first, __m256 out[4]) {
    __m256 rows[4];
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++)
        rows[i] =
            _mm256_loadu2_m128((const float *)&vertices[ids[i + 4]] + first, (const float *)&vertices[ids[i]] + first);
    const __m256 low[2] = {_mm256_unpacklo_ps(rows[0], rows[1]), _mm256_unpacklo_ps(rows[2], rows[3])};
    const __m256 high[2] = {_mm256_unpackhi_ps(rows[0], rows[1]), _mm256_unpackhi_ps(rows[2], rows[3])};
    out[0] = _mm256_shuffle_ps(low[0], low[1], 0x44);
    out[1] = _mm256_shuffle_ps(low[0], low[1], 0xEE);
    out[2] = _mm256_shuffle_ps(high[0], high[1], 0x44);
    out[3] = _mm256_shuffle_ps(high[0], high[1], 0xEE);
}

QP_INLINE errors8 load_errors(const qp_collapse_vertex *vertices, const uint32_t ids[8]) {
    __m256 f[16];
#pragma GCC unroll 4
    for (size_t first = 0; first < 16; first += 4) load_columns(vertices, ids, first, f + first);
    return (errors8){{f[0], f[1], f[2]}, {f[3], f[4], f[5]}, {f[6], f[7], f[8]}, {f[9], f[10], f[11]}, f[12], f[13]};
}

QP_INLINE vec8 symmetric_times(vec8 diagonal, vec8 across, vec8 d) {
    return (vec8){dot3((vec8){diagonal.x, across.x, across.y}, d), dot3((vec8){across.x, diagonal.y, across.z}, d),
                  dot3((vec8){across.y, across.z, diagonal.z}, d)};
}

QP_INLINE errors8 merge_errors(const errors8 *p, const errors8 *q, vec8 at) {
    const vec8 to_p = sub3(at, p->at), to_q = sub3(at, q->at);
    const vec8 bp = add3(symmetric_times(p->diagonal, p->across, to_p), p->b);
    const vec8 bq = add3(symmetric_times(q->diagonal, q->across, to_q), q->b);
    return (errors8){at,
                     add3(p->diagonal, q->diagonal),
                     add3(p->across, q->across),
                     add3(bp, bq),
                     p->c + q->c + dot3(to_p, add3(p->b, bp)) + dot3(to_q, add3(q->b, bq)),
                     p->area + q->area};
}

void qp_price_merges_avx2(const qp_collapse_vertex *vertices, const uint32_t starts[8], const uint32_t ends[8],
                          qp_floats8 *cost, qp_points8 *at) {
    const errors8 p = load_errors(vertices, starts), q = load_errors(vertices, ends);
    const __m256 per_area = 1.0F / (p.area + q.area);
    const errors8 sum = merge_errors(&p, &q, add3(p.at, scale3(sub3(q.at, p.at), q.area * per_area)));

    const __m256 unit = 1.0F / (sum.diagonal.x + sum.diagonal.y + sum.diagonal.z + 1e-12F);
    const __m256 xx = sum.diagonal.x * unit + QP_MERGE_RIDGE, yy = sum.diagonal.y * unit + QP_MERGE_RIDGE;
    const __m256 zz = sum.diagonal.z * unit + QP_MERGE_RIDGE;
    const __m256 xy = sum.across.x * unit, xz = sum.across.y * unit, yz = sum.across.z * unit;
    const vec8 diagonal = {yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy};
    const vec8 across = {xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - xx * yz};
    const __m256 determinant = xx * diagonal.x + xy * across.x + xz * across.y;
    const vec8 move = scale3(symmetric_times(diagonal, across, sum.b), -unit / determinant);

    store3(at, add3(sum.at, move));
    const vec8 slope = add3(add3(sum.b, sum.b), symmetric_times(sum.diagonal, sum.across, move));
    store(cost->lane, (sum.c + dot3(move, slope)) * max8(per_area, all(1.0F / QP_MERGE_MOST_AREA)));
}
#endif
