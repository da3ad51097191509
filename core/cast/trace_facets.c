#include "core/cast/trace.h"

static unsigned trace_leaf(const qp_bvh *bvh, uint32_t leaf, const qp_rays8 *rays, qp_spans8 *spans,
                           qp_points8 *outward) {
    unsigned all = 0;
    for (unsigned used = bvh->used[leaf]; used; used &= used - 1) {
        const qp_facet facet = qp_facet_at(&bvh->leaves[leaf], qp_first_lane(used));
        unsigned hit = bvh->kernels->rays->meet_facet(rays, &facet, spans);
        for (all |= hit; hit; hit &= hit - 1) qp_set_lane(outward, qp_first_lane(hit), qp_facet_normal(&facet));
    }
    return all;
}

static unsigned trace_node(const qp_bvh *bvh, uint32_t at, const qp_rays8 *rays, qp_spans8 *spans,
                           qp_points8 *outward) {
    if (at & QP_BVH_LEAF) return trace_leaf(bvh, at ^ QP_BVH_LEAF, rays, spans, outward);
    const qp_bvh_node *node = &bvh->nodes.items[at];
    const qp_vec fringe = {{1e-3F, 1e-3F, 1e-3F}};
    qp_spans8 inside[QP_LANES];
    float entry[QP_LANES];
    size_t order[QP_LANES], count = 0;
    for (size_t k = 0; k < QP_LANES; k++) {
        const qp_box box = {qp_sub(qp_lane(&node->boxes.lo, k), fringe), qp_add(qp_lane(&node->boxes.hi, k), fringe)};
        const bool is_spare = !(box.lo.v[0] <= box.hi.v[0] && box.lo.v[0] < 1e18F);
        const unsigned lanes = is_spare ? 0 : bvh->kernels->rays->clip(rays, &box, spans, &inside[k]);
        if (!lanes) continue;
        entry[k] = inside[k].near[qp_first_lane(lanes)];
        size_t place = count++;
        for (; place > 0 && entry[order[place - 1]] > entry[k]; place--) order[place] = order[place - 1];
        order[place] = k;
    }
    unsigned hit = 0;
    for (const size_t *k = order; k < order + count; k++) {
        bool open = !hit;
        for (size_t lane = 0; !open && lane < QP_LANES; lane++)
            open = inside[*k].near[lane] <= qp_min(inside[*k].far[lane], spans->far[lane]);
        if (open) hit |= trace_node(bvh, node->child[*k], rays, spans, outward);
    }
    return hit;
}

unsigned qp_trace_facets(const qp_bvh *bvh, const qp_rays8 *rays, qp_spans8 *spans, qp_points8 *outward) {
    return trace_node(bvh, 0, rays, spans, outward);
}
