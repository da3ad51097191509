/* The kernel of scalar_sheet.c in AVX2, with a source in each lane. */
#include "simd/kernels.h"

#if defined(__x86_64__)
#include "simd/avx2_math.h"

typedef struct view {
    vec8 origin, to_a, to_b, up;
    __m256 length, tip_a, tip_b, size, is_sound;
} view;

typedef struct seen_target {
    __m256 a[3], b[3], height[3], side_1[3], side_2[3], slack;
} seen_target;

/* Of `front` and `back`, only the signs count. */
typedef struct tally {
    __m256 highest, front, back, doubtful, probed;
} tally;

QP_INLINE view view_of(const qp_facets8 *sources) {
    const vec8 origin = load3(&sources->corner[0]);
    const vec8 u = sub3(load3(&sources->corner[1]), origin), v = sub3(load3(&sources->corner[2]), origin);
    const __m256 length = _mm256_sqrt_ps(square3(u));
    const vec8 to_a = scale3(u, 1 / length);
    const __m256 tip_a = dot3(v, to_a);
    vec8 aside = sub3(v, scale3(to_a, tip_a));
    aside = sub3(aside, scale3(to_a, dot3(aside, to_a)));
    const __m256 tip_b = _mm256_sqrt_ps(square3(aside)), size = length + abs8(tip_a) + tip_b;
    const vec8 to_b = scale3(aside, 1 / tip_b);
    return (view){origin,
                  to_a,
                  to_b,
                  cross3(to_a, to_b),
                  length,
                  tip_a,
                  tip_b,
                  size,
                  both(less(all(QP_SHEET_LEAST_LENGTH), length), less(QP_SHEET_LEAST_SHAPE * size, tip_b))};
}

QP_INLINE __m256 least(const __m256 x[3]) {
    return min8(min8(x[0], x[1]), x[2]);
}

QP_INLINE __m256 most(const __m256 x[3]) {
    return max8(max8(x[0], x[1]), x[2]);
}

QP_INLINE __m256 unless(__m256 mask, __m256 value) {
    return _mm256_andnot_ps(mask, value);
}

QP_INLINE __m256 highest_on_edges(const view *s, const seen_target *t) {
    const __m256 zero = _mm256_setzero_ps();
    __m256 highest = zero;
#pragma GCC unroll 3
    for (size_t i = 0; i < 3; i++) {
        const size_t j = (i + 1) % 3;
        const __m256 from[3] = {s->length * t->b[i], t->side_2[i], s->tip_b * s->length - t->side_1[i]};
        const __m256 to[3] = {s->length * t->b[j], t->side_2[j], s->tip_b * s->length - t->side_1[j]};
        __m256 begin = zero, end = all(1), outside = zero;
#pragma GCC unroll 3
        for (size_t side = 0; side < 3; side++) {
            const __m256 x = from[side] + t->slack, y = to[side] + t->slack, crossing = x / (x - y);
            begin = max8(both(less(x, zero), crossing), begin);
            end = _mm256_blendv_ps(end, min8(crossing, end), less(y, zero));
            outside = either(outside, both(less(x, zero), less(y, zero)));
        }
        const __m256 rise = t->height[j] - t->height[i];
        const __m256 at_ends = max8(abs8(t->height[i] + begin * rise), abs8(t->height[i] + end * rise));
        highest = max8(unless(either(outside, less(end + QP_SHEET_SLACK, begin)), at_ends), highest);
    }
    return highest;
}

QP_INLINE __m256 look_at(const view *s, const qp_facets8 *packet, size_t lane, __m256 limit, seen_target *t) {
    __m256 sizes[3];
#pragma GCC unroll 3
    for (size_t k = 0; k < 3; k++) {
        const vec8 d = sub3(all3(qp_lane(&packet->corner[k], lane)), s->origin);
        t->a[k] = dot3(d, s->to_a);
        t->b[k] = dot3(d, s->to_b);
        t->height[k] = dot3(d, s->up);
        sizes[k] = abs8(t->a[k]) + abs8(t->b[k]);
        t->side_2[k] = s->tip_b * t->a[k] - s->tip_a * t->b[k];
        t->side_1[k] = t->side_2[k] + s->length * t->b[k];
    }
    const __m256 size = max8(most(sizes), s->size);
    t->slack = QP_SHEET_SLACK * size * size;
    const __m256 aside = either(either(less(most(t->b), _mm256_setzero_ps()), less(most(t->side_2), -t->slack)),
                                less(s->tip_b * s->length + t->slack, least(t->side_1)));
    return unless(either(aside, either(less(limit, least(t->height)), less(most(t->height), -limit))), s->is_sound);
}

QP_INLINE void weigh_target(const view *s, const seen_target *t, __m256 counts, bool at_border, __m256 limit,
                            tally *sum) {
    __m256 weight[3][3], plane[3], reaches[3], at_probe[3];
#pragma GCC unroll 3
    for (size_t k = 0; k < 3; k++) {
        const size_t i = (k + 1) % 3, j = (k + 2) % 3;
        const __m256 per_a = t->b[i] - t->b[j], per_b = t->a[j] - t->a[i];
        weight[k][0] = t->a[i] * t->b[j] - t->b[i] * t->a[j];
        weight[k][1] = weight[k][0] + s->length * per_a;
        weight[k][2] = weight[k][0] + s->tip_a * per_a + s->tip_b * per_b;
    }
    const __m256 area = weight[0][0] + weight[1][0] + weight[2][0], clear_area = abs8(area) - 2 * t->slack;
    const __m256 sign = both(area, all(-0.0F)), is_clear = less(_mm256_setzero_ps(), clear_area);
#pragma GCC unroll 3
    for (size_t k = 0; k < 3; k++) {
        __m256 *w = weight[k];
#pragma GCC unroll 3
        for (size_t c = 0; c < 3; c++) w[c] = _mm256_xor_ps(sign, w[c]);
        reaches[k] = most(w);
        at_probe[k] = w[0] + QP_SHEET_PROBE_1 * w[1] + QP_SHEET_PROBE_2 * w[2];
    }
    counts = unless(both(is_clear, less(least(reaches), -t->slack)), counts);
    sum->doubtful = either(sum->doubtful, at_border ? counts : unless(is_clear, counts));
    sum->front = either(sum->front, unless(area, counts));
    sum->back = either(sum->back, both(area, counts));
    sum->probed = either(sum->probed, both(counts, less(4 * t->slack, least(at_probe))));

    const __m256 own = max8(most(t->height), -least(t->height)), doubt = 3 * t->slack * own;
#pragma GCC unroll 3
    for (size_t c = 0; c < 3; c++)
        plane[c] = abs8(t->height[0] * weight[0][c] + t->height[1] * weight[1][c] + t->height[2] * weight[2][c]);
    __m256 highest = both(counts, min8((most(plane) + doubt) / clear_area, own));
    const __m256 too_high = both(counts, less(limit, highest * QP_SHEET_STRETCH));
    if (lanes_of(too_high)) {
#pragma GCC unroll 3
        for (size_t c = 0; c < 3; c++)
            plane[c] = unless(less(least((__m256[]){weight[0][c], weight[1][c], weight[2][c]}), -t->slack), plane[c]);
        highest = _mm256_blendv_ps(highest, max8((most(plane) + doubt) / clear_area, highest_on_edges(s, t)), too_high);
    }
    sum->highest = max8(highest, sum->highest);
}

unsigned qp_sheet_avx2(const qp_facets8 *sources, const qp_facets8 *targets, const uint32_t *ids, size_t count,
                       float limit, qp_floats8 *bounds) {
    const view s = view_of(sources);
    tally sum = {0};
    for (size_t i = 0; i < count; i++) {
        const uint32_t id = ids[i] & ~QP_AT_BORDER;
        seen_target seen;
        const __m256 counts = look_at(&s, &targets[id / QP_LANES], id % QP_LANES, all(limit), &seen);
        if (lanes_of(counts)) weigh_target(&s, &seen, counts, ids[i] & QP_AT_BORDER, all(limit), &sum);
    }
    const __m256 bound = sum.highest * QP_SHEET_STRETCH;
    const __m256 holds =
        unless(either(sum.doubtful, both(sum.front, sum.back)), both(sum.probed, at_most(bound, all(limit))));
    store(bounds->lane, _mm256_blendv_ps(all(INFINITY), bound, holds));
    return lanes_of(holds);
}
#endif
