/* The kernels of scalar.c in AVX2. No fused multiply-add: it would round differently. */
#include <string.h>

#include "simd/shared.h"

#if defined(__x86_64__)
#include "simd/avx2_math.h"

/* ---- Distances ---- */

QP_INLINE __m256 gap2_to(vec8 lo, vec8 hi, const qp_box *box) {
    return square3(positive_part3(max3(sub3(lo, all3(box->hi)), sub3(all3(box->lo), hi))));
}

static unsigned box_gaps(const qp_boxes8 *boxes, const qp_box *box, float limit2, qp_floats8 *gap2) {
    const __m256 gaps = gap2_to(load3(&boxes->lo), load3(&boxes->hi), box);
    store(gap2->lane, gaps);
    return lanes_of(at_most(gaps, all(limit2)));
}

static unsigned facets_near(const qp_facets8 *facets, const qp_box *box, float limit2) {
    const vec8 a = load3(&facets->corner[0]), b = load3(&facets->corner[1]), c = load3(&facets->corner[2]);
    return lanes_of(at_most(gap2_to(min3(min3(a, b), c), max3(max3(a, b), c), box), all(limit2)));
}

QP_INLINE vec8 offset_from_segment(vec8 from_start, vec8 along) {
    return sub3(from_start, scale3(along, min8(positive_part(dot3(from_start, along) / square3(along)), all(1.0F))));
}

/* The offsets from three edges and from the plane; the last counts only in the lanes of `over_face`. */
typedef struct facet_offsets {
    vec8 edge[3], plane;
    __m256 over_face;
} facet_offsets;

QP_INLINE facet_offsets offsets_from_facet(vec8 a, vec8 b, vec8 c, vec8 p) {
    const vec8 ab = sub3(b, a), ac = sub3(c, a), ap = sub3(p, a);
    const vec8 normal = cross3(ab, ac), turned = cross3(normal, ap);
    const __m256 inverse = all(1.0F) / square3(normal), zero = _mm256_setzero_ps();
    const __m256 u = dot3(ac, turned) * inverse, v = -dot3(ab, turned) * inverse;
    return (facet_offsets){
        {offset_from_segment(ap, ab), offset_from_segment(ap, ac), offset_from_segment(sub3(ap, ab), sub3(ac, ab))},
        sub3(sub3(ap, scale3(ab, u)), scale3(ac, v)),
        both(both(at_most(zero, u), at_most(zero, v)), at_most(u + v, all(1.0F)))};
}

QP_INLINE __m256 distances2_to(const qp_facets8 *facets, vec8 p) {
    const qp_points8 *corner = facets->corner;
    const facet_offsets o = offsets_from_facet(load3(&corner[0]), load3(&corner[1]), load3(&corner[2]), p);
    const __m256 edges = min8(min8(square3(o.edge[0]), square3(o.edge[1])), square3(o.edge[2]));
    return _mm256_blendv_ps(edges, min8(square3(o.plane), edges), o.over_face);
}

static float facet_distances(const qp_facets8 *facets, size_t count, const qp_vec *p, qp_floats8 *distance2) {
    const vec8 from = all3(*p);
    __m256 least = all(INFINITY);
    for (size_t i = 0; i < count; i++) {
        const __m256 best = distances2_to(&facets[i], from);
        store(distance2[i].lane, best);
        least = min8(least, best);
    }
    return least_lane(least);
}

static void nearest_facets(const qp_facets8 *facets, size_t count, const qp_vec *points, size_t point_count,
                           qp_nearest *out) {
    for (size_t p = 0; p < point_count; p++) out[p] = (qp_nearest){0, INFINITY};
    for (size_t i = 0; i < count; i++) {
        const qp_facets8 packet = facets[i]; /* a copy, so that what follows from it alone is worked out once */
        for (size_t p = 0; p < point_count; p++) {
            const __m256 each = distances2_to(&packet, all3(points[p]));
            const float least = least_lane(each);
            const uint32_t id = (uint32_t)i * QP_LANES + qp_first_lane(lanes_of(at_most(each, all(least))) | 0x80);
            out[p].facet ^= (out[p].facet ^ id) & -(uint32_t)(least < out[p].distance2);
            out[p].distance2 = qp_min(least, out[p].distance2);
        }
    }
}

static float least_largest(const qp_floats8 *a, const qp_floats8 *b, const qp_floats8 *c, size_t count) {
    __m256 least = all(INFINITY);
    for (size_t i = 0; i < count; i++)
        least = min8(least, max8(max8(load(a[i].lane), load(b[i].lane)), load(c[i].lane)));
    return least_lane(least);
}

QP_INLINE vec8 shorter(vec8 best, vec8 other) {
    return choose3(less(square3(other), square3(best)), other, best);
}

static void nearest_feet(const qp_facets8 *facets, const uint32_t *ids, size_t count, qp_feet8 *feet) {
    const vec8 from = load3(&feet->from);
    vec8 foot = load3(&feet->foot);
    __m256 least = load(feet->distance2);
    for (size_t i = 0; i < count; i++) {
        const qp_facet f = qp_facet_at(facets, ids[i]);
        const facet_offsets o = offsets_from_facet(all3(f.corner[0]), all3(f.corner[1]), all3(f.corner[2]), from);
        vec8 best = shorter(shorter(o.edge[0], o.edge[1]), o.edge[2]);
        best = choose3(both(o.over_face, less(square3(o.plane), square3(best))), o.plane, best);
        foot = choose3(less(square3(best), least), sub3(from, best), foot);
        least = min8(square3(best), least);
    }
    store3(&feet->foot, foot);
    store(feet->distance2, least);
}

/* ---- Octree traversal ---- */

QP_INLINE __m256 apart(__m256 near, __m256 far, __m256 radius) {
    return either(less(radius, min8(near, far)), less(max8(near, far), -radius));
}

QP_INLINE __m256 apart_across_edge(vec8 start, vec8 end, vec8 opposite, vec8 centres, __m256 reach) {
    const vec8 edge = sub3(end, start), size = abs3(edge);
    const vec8 near = cross3(edge, sub3(start, centres)), far = cross3(edge, sub3(opposite, centres));
    return either(
        either(apart(near.x, far.x, reach * (size.y + size.z)), apart(near.y, far.y, reach * (size.z + size.x))),
        apart(near.z, far.z, reach * (size.x + size.y)));
}

QP_INLINE unsigned separated(const qp_facets8 *facets, size_t lane, vec8 centres, __m256 reach) {
    const qp_facet facet = qp_facet_at(facets, lane);
    const vec8 a = all3(facet.corner[0]), b = all3(facet.corner[1]), c = all3(facet.corner[2]);
    const vec8 normal = cross3(sub3(b, a), sub3(c, a)), size = abs3(normal);
    const __m256 off_plane = less(reach * (size.x + size.y + size.z), abs8(dot3(normal, sub3(a, centres))));
    return lanes_of(
        either(either(off_plane, apart_across_edge(a, b, c, centres, reach)),
               either(apart_across_edge(b, c, a, centres, reach), apart_across_edge(c, a, b, centres, reach))));
}

/* Copies up to eight facets to `out`, relative to `centre`. Returns the octants that the box of each touches. */
QP_INLINE __m256i octants_by_box(const qp_facets8 *facets, const uint32_t *ids, size_t count, const qp_vec *centre,
                                 float margin, qp_facets8 *out) {
    static const int UPPER[3] = {0xAA, 0xCC, 0xF0};
    const qp_facets8 *packet[QP_LANES];
    size_t lane[QP_LANES];
    for (size_t i = 0; i < QP_LANES; i++) {
        const uint32_t id = ids[i < count ? i : 0];
        packet[i] = &facets[id / QP_LANES];
        lane[i] = id % QP_LANES;
    }
    __m256i octants = _mm256_set1_epi32(0xFF);
#pragma GCC unroll 3
    for (size_t axis = 0; axis < 3; axis++) {
        __m256 at[3];
#pragma GCC unroll 3
        for (size_t k = 0; k < 3; k++) {
#define OF(i) packet[i]->corner[k].v[axis][lane[i]]
            at[k] = _mm256_setr_ps(OF(0), OF(1), OF(2), OF(3), OF(4), OF(5), OF(6), OF(7)) - centre->v[axis];
#undef OF
            store(out->corner[k].v[axis], at[k]);
        }
        const __m256 lower = at_most(min8(min8(at[0], at[1]), at[2]), all(margin));
        const __m256 upper = at_most(all(-margin), max8(max8(at[0], at[1]), at[2]));
        octants &= (_mm256_castps_si256(lower) & _mm256_set1_epi32(~UPPER[axis])) |
                   (_mm256_castps_si256(upper) & _mm256_set1_epi32(UPPER[axis]));
    }
    return octants;
}

static void touched_octants(const qp_facets8 *facets, const uint32_t *ids, size_t count, const qp_vec *centre,
                            float half, float margin, uint8_t *octants) {
    const vec8 signs = {_mm256_setr_ps(-1, 1, -1, 1, -1, 1, -1, 1), _mm256_setr_ps(-1, -1, 1, 1, -1, -1, 1, 1),
                        _mm256_setr_ps(-1, -1, -1, -1, 1, 1, 1, 1)};
    const vec8 centres = scale3(signs, all(0.5F * half));
    const __m256 reach = all(0.5F * half + margin);
    for (size_t begin = 0; begin < count; begin += QP_LANES) {
        const size_t batch = count - begin < QP_LANES ? count - begin : QP_LANES;
        qp_facets8 near;
        uint32_t touched[QP_LANES];
        const __m256i by_box = octants_by_box(facets, ids + begin, batch, centre, margin, &near);
        const __m256i others = by_box & _mm256_sub_epi32(by_box, _mm256_set1_epi32(1));
        const unsigned several = lanes_of(_mm256_castsi256_ps(_mm256_cmpgt_epi32(others, _mm256_setzero_si256())));
        memcpy(touched, &by_box, sizeof touched);
        for (unsigned rest = several & ((1U << batch) - 1); rest; rest &= rest - 1)
            touched[qp_first_lane(rest)] &= ~separated(&near, qp_first_lane(rest), centres, reach);
        for (size_t i = 0; i < batch; i++) octants[begin + i] = (uint8_t)touched[i];
    }
}

/* The numbers of a mask's lanes, a nibble each, lowest first. */
QP_INLINE __m256i lanes_to_front(unsigned mask) {
    static const uint16_t of_nibble[16] = {0x0, 0x0,  0x1,  0x10,  0x2,  0x20,  0x21,  0x210,
                                           0x3, 0x30, 0x31, 0x310, 0x32, 0x320, 0x321, 0x3210};
    const uint32_t upper = (of_nibble[mask >> 4] + 0x4444U) << (4 * __builtin_popcount(mask & 15));
    return _mm256_srlv_epi32(_mm256_set1_epi32((int)(of_nibble[mask & 15] | upper)),
                             _mm256_setr_epi32(0, 4, 8, 12, 16, 20, 24, 28));
}

static void select_bumps(const qp_bumps *from, const qp_box *box, qp_bumps *to) {
    const qp_bumps source = *from, target = *to; /* copies, which the stores below cannot alias */
    const qp_box within = *box;
    size_t kept = 0;
    for (size_t i = 0; i < source.count; i += QP_LANES) {
        const vec8 centre = {load(source.column[0] + i), load(source.column[1] + i), load(source.column[2] + i)};
        unsigned live = lanes_of(less(gap2_to(centre, centre, &within), load(source.column[QP_BUMP_RADIUS2] + i)));
        if (source.count - i < QP_LANES) live &= (1U << (source.count - i)) - 1;
        const __m256i order = lanes_to_front(live);
#pragma GCC unroll 5
        for (size_t c = 0; c < QP_BUMP_COLUMNS; c++)
            store(target.column[c] + kept, _mm256_permutevar8x32_ps(load(source.column[c] + i), order));
        kept += (size_t)__builtin_popcount(live);
    }
    to->count = kept;
}

static void bound_bumps(const qp_bumps *bumps, const qp_points8 *centres, float half, qp_floats8 *value,
                        qp_floats8 *bound) {
    const vec8 p = load3(centres), halves = {all(half), all(half), all(half)};
    __m256 sum = load(value->lane), most = load(bound->lane);
    for (size_t i = 0; i < bumps->count; i++) {
        const __m256 radius2 = all(bumps->column[QP_BUMP_RADIUS2][i]), weight = all(bumps->column[QP_BUMP_WEIGHT][i]);
        const vec8 d = sub3(p, all3(qp_bump_centre(bumps, i)));
        const __m256 q = positive_part(radius2 - square3(d));
        const __m256 top = positive_part(radius2 - square3(positive_part3(sub3(abs3(d), halves))));
        sum += weight * q * q * q;
        most += abs8(weight) * top * top * top;
    }
    store(value->lane, sum);
    store(bound->lane, most);
}

/* ---- Function evaluation ---- */

static void set_quadric(const float coefficients[10], qp_samples8 *samples) {
    const float *c = coefficients;
    const vec8 p = load3(&samples->at), linear = {all(c[6]), all(c[7]), all(c[8])};
    const vec8 turn = {(c[0] + c[0]) * p.x + c[3] * p.y + c[4] * p.z, c[3] * p.x + (c[1] + c[1]) * p.y + c[5] * p.z,
                       c[4] * p.x + c[5] * p.y + (c[2] + c[2]) * p.z};
    store(samples->value, dot3(add3(scale3(turn, all(0.5F)), linear), p) + c[9]);
    store3(&samples->gradient, add3(turn, linear));
}

static void add_bumps(const qp_bumps *bumps, qp_samples8 *samples) {
    const vec8 p = load3(&samples->at);
    __m256 sum = _mm256_setzero_ps();
    vec8 outward = {sum, sum, sum};
    for (size_t i = 0; i < bumps->count; i++) {
        const vec8 d = sub3(p, all3(qp_bump_centre(bumps, i)));
        const __m256 q = positive_part(all(bumps->column[QP_BUMP_RADIUS2][i]) - square3(d));
        const __m256 square = all(bumps->column[QP_BUMP_WEIGHT][i]) * q * q;
        sum += square * q;
        outward = add3(outward, scale3(d, square));
    }
    store(samples->value, load(samples->value) + sum);
    store3(&samples->gradient, add3(load3(&samples->gradient), scale3(outward, all(-6.0F))));
}

QP_INLINE __m256i exact_square(__m256i doubled, int32_t centre, __m128i shift) {
    const __m256i offset = _mm256_abs_epi32(_mm256_sub_epi32(doubled, _mm256_set1_epi32(centre)));
    const __m256i d = _mm256_min_epi32(_mm256_srl_epi32(_mm256_slli_epi32(offset, 11), shift), _mm256_set1_epi32(8192));
    return _mm256_madd_epi16(d, d);
}

static void exact_sums(const qp_bumps *bumps, const qp_points8 *at, int64_t sums[QP_LANES]) {
    const vec8 doubled = scale3(load3(at), all(2.0F));
    const __m256i x = _mm256_cvttps_epi32(doubled.x), y = _mm256_cvttps_epi32(doubled.y);
    const __m256i z = _mm256_cvttps_epi32(doubled.z), zero = _mm256_setzero_si256();
    __m256i even = zero, odd = zero;
    for (size_t i = 0; i < bumps->count; i++) {
        const qp_exact_bump bump = qp_exact_bump_at(bumps, i);
        const __m128i shift = _mm_cvtsi32_si128(bump.shift);
        const __m256i distance2 = _mm256_add_epi32(
            _mm256_add_epi32(exact_square(x, bump.centre[0], shift), exact_square(y, bump.centre[1], shift)),
            exact_square(z, bump.centre[2], shift));
        const __m256i q =
            _mm256_max_epi32(_mm256_sub_epi32(_mm256_set1_epi32(QP_EXACT_TOP), _mm256_srli_epi32(distance2, 11)), zero);
        const __m256i square = _mm256_srli_epi32(_mm256_madd_epi16(q, q), 15);
        const __m256i cube = _mm256_srli_epi32(_mm256_madd_epi16(square, q), 15),
                      height = _mm256_set1_epi32(bump.height);
        even = _mm256_add_epi64(even, _mm256_mul_epi32(cube, height));
        odd = _mm256_add_epi64(odd, _mm256_mul_epi32(_mm256_srli_epi64(cube, 32), height));
    }
    for (size_t pair = 0; pair < QP_LANES / 2; pair++) {
        sums[2 * pair] += even[pair];
        sums[2 * pair + 1] += odd[pair];
    }
}

/* ---- Solves ---- */

QP_INLINE __m256 shortfall(const qp_rows8 *rows, __m256 value) {
    return min8(max8(value, load(rows->lo)), load(rows->hi)) - value;
}

static qp_tension column_tension(const qp_column *column, const qp_vec *centre, float sharpness) {
    const qp_column c = *column;
    const vec8 peak = all3(*centre);
    __m256 pull = _mm256_setzero_ps(), stiffness = pull;
    for (size_t i = 0; i < c.count; i++) {
        const qp_rows8 *rows = &c.rows[c.packets[i]];
        const __m256 q = positive_part(all(1.0F) - sharpness * square3(sub3(load3(&rows->at), peak)));
        const __m256 height = q * q * q, weighted = load(rows->weight) * height, value = load(rows->value);
        pull += weighted * shortfall(rows, value);
        stiffness += both(either(at_most(value, load(rows->lo)), at_most(load(rows->hi), value)), weighted * height);
        store(c.heights[i].lane, height);
    }
    return (qp_tension){sum_lanes(pull), sum_lanes(stiffness)};
}

static float column_change(const qp_column *column, float delta) {
    __m256 change = _mm256_setzero_ps();
    for (size_t i = 0; i < column->count; i++) {
        const qp_rows8 *rows = &column->rows[column->packets[i]];
        const __m256 before = shortfall(rows, load(rows->value));
        const __m256 after = shortfall(rows, load(rows->value) + delta * load(column->heights[i].lane));
        change += load(rows->weight) * (after - before) * (after + before);
    }
    return sum_lanes(change);
}

static void column_raise(const qp_column *column, float delta) {
    const qp_column c = *column;
    for (size_t i = 0; i < c.count; i++) {
        float *value = c.rows[c.packets[i]].value;
        store(value, load(value) + delta * load(c.heights[i].lane));
    }
}

const qp_kernels qp_avx2_table = {.name = "avx2",
                                  .rays = &qp_avx2_ray_table,
                                  .layers = &qp_avx2_layer_table,
                                  QP_KERNEL_ENTRIES,
                                  .blend = qp_blend_avx2,
                                  .sheet_bounds = qp_sheet_avx2,
                                  .price_merges = qp_price_merges_avx2};
#endif
