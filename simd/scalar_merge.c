#include "simd/kernels.h"

static float price_merge(const qp_collapse_vertex *p, const qp_collapse_vertex *q, qp_vec *at) {
    const float per_area = 1.0F / (p->area + q->area);
    const qp_collapse_vertex sum = qp_merge_errors(p, q, qp_step(p->at, qp_sub(q->at, p->at), q->area * per_area));

    const float unit = 1.0F / (sum.diagonal.v[0] + sum.diagonal.v[1] + sum.diagonal.v[2] + 1e-12F);
    const float xx = sum.diagonal.v[0] * unit + QP_MERGE_RIDGE, yy = sum.diagonal.v[1] * unit + QP_MERGE_RIDGE;
    const float zz = sum.diagonal.v[2] * unit + QP_MERGE_RIDGE;
    const float xy = sum.across.v[0] * unit, xz = sum.across.v[1] * unit, yz = sum.across.v[2] * unit;
    const qp_vec diagonal = {{yy * zz - yz * yz, xx * zz - xz * xz, xx * yy - xy * xy}};
    const qp_vec across = {{xz * yz - xy * zz, xy * yz - xz * yy, xy * xz - xx * yz}};
    const float determinant = xx * diagonal.v[0] + xy * across.v[0] + xz * across.v[1];
    const qp_vec move = qp_scale(qp_symmetric_times(diagonal, across, sum.b), -unit / determinant);

    *at = qp_add(sum.at, move);
    const qp_vec slope = qp_add(qp_add(sum.b, sum.b), qp_symmetric_times(sum.diagonal, sum.across, move));
    return (sum.c + qp_dot(move, slope)) * qp_max(per_area, 1.0F / QP_MERGE_MOST_AREA);
}

void qp_price_merges_scalar(const qp_collapse_vertex *vertices, const uint32_t starts[8], const uint32_t ends[8],
                            qp_floats8 *cost, qp_points8 *at) {
    for (size_t lane = 0; lane < QP_LANES; lane++) {
        qp_vec best;
        cost->lane[lane] = price_merge(&vertices[starts[lane]], &vertices[ends[lane]], &best);
        qp_set_lane(at, lane, best);
    }
}
