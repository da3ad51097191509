/* The kernels of scalar_rays.c in AVX2. */
#include "simd/rays.h"

#if defined(__x86_64__)
#include "simd/avx2_math.h"

static unsigned clip(const qp_rays8 *rays, const qp_box *box, const qp_spans8 *within, qp_spans8 *out) {
    __m256 near = load(within->near), far = load(within->far);
    for (size_t axis = 0; axis < 3; axis++) {
        const __m256 from = load(rays->from.v[axis]), inverse = load(rays->inverse.v[axis]);
        const __m256 a = (all(box->lo.v[axis]) - from) * inverse, b = (all(box->hi.v[axis]) - from) * inverse;
        near = max8(min8(a, b), near);
        far = min8(max8(a, b), far);
    }
    store(out->near, near);
    store(out->far, far);
    return lanes_of(at_most(near, far));
}

static unsigned meet_facet(const qp_rays8 *rays, const qp_facet *facet, qp_spans8 *spans) {
    const qp_vec ab = qp_sub(facet->corner[1], facet->corner[0]), ac = qp_sub(facet->corner[2], facet->corner[0]);
    const vec8 normal = all3(qp_cross(ab, ac)), along = load3(&rays->along);
    const vec8 offset = sub3(all3(facet->corner[0]), load3(&rays->from)), turned = cross3(offset, along);
    const __m256 inverse = all(1.0F) / dot3(normal, along), t = dot3(normal, offset) * inverse;
    const __m256 u = dot3(all3(ac), turned) * inverse, v = -dot3(all3(ab), turned) * inverse,
                 least = all(-QP_FACET_FRINGE);
    const __m256 over = both(both(at_most(least, u), at_most(least, v)), at_most(u + v, all(1 + QP_FACET_FRINGE)));
    const __m256 hit = both(over, both(at_most(load(spans->near), t), less(t, load(spans->far))));
    store(spans->far, _mm256_blendv_ps(load(spans->far), t, hit));
    return lanes_of(hit);
}

QP_INLINE vec8 half_gradient(const float *c, vec8 p) {
    const __m256 half = all(0.5F);
    return (vec8){all(c[0]) * p.x + half * (all(c[3]) * p.y + all(c[4]) * p.z),
                  all(c[1]) * p.y + half * (all(c[3]) * p.x + all(c[5]) * p.z),
                  all(c[2]) * p.z + half * (all(c[4]) * p.x + all(c[5]) * p.y)};
}

static void meet_quadric(const qp_rays8 *rays, const float coefficients[10], qp_spans8 *roots) {
    const float *c = coefficients;
    const vec8 linear = all3((qp_vec){{c[6], c[7], c[8]}}), from = load3(&rays->from), along = load3(&rays->along);
    const vec8 bent = half_gradient(c, from);
    const __m256 a = dot3(half_gradient(c, along), along), b = dot3(add3(bent, scale3(linear, all(0.5F))), along);
    const __m256 value = dot3(add3(bent, linear), from) + all(c[9]), rest = b * b - a * value;
    const __m256 q = -(b + either(_mm256_sqrt_ps(positive_part(rest)), both(b, all(-0.0F))));
    const __m256 first = q / a, second = value / q, real = less(_mm256_setzero_ps(), rest);
    store(roots->near, _mm256_blendv_ps(all(INFINITY), min8(first, second), real));
    store(roots->far, _mm256_blendv_ps(all(INFINITY), max8(first, second), real));
}

const qp_ray_kernels qp_avx2_ray_table = {clip, meet_facet, meet_quadric};
#endif
