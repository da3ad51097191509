#include "simd/rays.h"

static unsigned clip(const qp_rays8 *rays, const qp_box *box, const qp_spans8 *within, qp_spans8 *out) {
    unsigned lanes = 0;
    for (size_t lane = 0; lane < QP_LANES; lane++) {
        float near = within->near[lane], far = within->far[lane];
        for (size_t axis = 0; axis < 3; axis++) {
            const float a = (box->lo.v[axis] - rays->from.v[axis][lane]) * rays->inverse.v[axis][lane];
            const float b = (box->hi.v[axis] - rays->from.v[axis][lane]) * rays->inverse.v[axis][lane];
            near = qp_max(qp_min(a, b), near);
            far = qp_min(qp_max(a, b), far);
        }
        out->near[lane] = near;
        out->far[lane] = far;
        lanes |= (unsigned)(near <= far) << lane;
    }
    return lanes;
}

/* After Möller and Trumbore. */
static unsigned meet_facet(const qp_rays8 *rays, const qp_facet *facet, qp_spans8 *spans) {
    const qp_vec ab = qp_sub(facet->corner[1], facet->corner[0]), ac = qp_sub(facet->corner[2], facet->corner[0]);
    const qp_vec normal = qp_cross(ab, ac);
    unsigned lanes = 0;
    for (size_t lane = 0; lane < QP_LANES; lane++) {
        const qp_vec along = qp_lane(&rays->along, lane), offset = qp_sub(facet->corner[0], qp_lane(&rays->from, lane));
        const qp_vec turned = qp_cross(offset, along);
        const float inverse = 1.0F / qp_dot(normal, along), t = qp_dot(normal, offset) * inverse;
        const float u = qp_dot(ac, turned) * inverse, v = -qp_dot(ab, turned) * inverse;
        if (!(-QP_FACET_FRINGE <= u && -QP_FACET_FRINGE <= v && u + v <= 1 + QP_FACET_FRINGE)) continue;
        if (!(spans->near[lane] <= t && t < spans->far[lane])) continue;
        spans->far[lane] = t;
        lanes |= 1U << lane;
    }
    return lanes;
}

static qp_vec half_gradient(const float *c, qp_vec p) {
    return (qp_vec){{c[0] * p.v[0] + 0.5F * (c[3] * p.v[1] + c[4] * p.v[2]),
                     c[1] * p.v[1] + 0.5F * (c[3] * p.v[0] + c[5] * p.v[2]),
                     c[2] * p.v[2] + 0.5F * (c[4] * p.v[0] + c[5] * p.v[1])}};
}

/* Neither root is a difference of near numbers, so a plane's comes out right too. */
static void meet_quadric(const qp_rays8 *rays, const float coefficients[10], qp_spans8 *roots) {
    const float *c = coefficients;
    const qp_vec linear = {{c[6], c[7], c[8]}};
    for (size_t lane = 0; lane < QP_LANES; lane++) {
        const qp_vec from = qp_lane(&rays->from, lane), along = qp_lane(&rays->along, lane),
                     bent = half_gradient(c, from);
        const float a = qp_dot(half_gradient(c, along), along), b = qp_dot(qp_step(bent, linear, 0.5F), along);
        const float value = qp_dot(qp_add(bent, linear), from) + c[9], rest = b * b - a * value;
        const float q = -(b + copysignf(sqrtf(qp_max(rest, 0.0F)), b)), first = q / a, second = value / q;
        const bool real = 0.0F < rest;
        roots->near[lane] = real ? qp_min(first, second) : INFINITY;
        roots->far[lane] = real ? qp_max(first, second) : INFINITY;
    }
}

const qp_ray_kernels qp_scalar_ray_table = {clip, meet_facet, meet_quadric};
