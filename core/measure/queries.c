/* The queries of bvh.h. */
#include <float.h>

#include "core/measure/bvh.h"

typedef struct nearest_search {
    const qp_bvh *bvh;
    qp_box at;
    float shrink2; /* boxes further than this share of the best distance are passed over */
    float best2;
    uint32_t facet, first_leaf;
    bool any_will_do;
} nearest_search;

static void search_leaf(nearest_search *s, uint32_t leaf) {
    qp_floats8 distance2;
    const float least = s->bvh->kernels->facet_distances(&s->bvh->leaves[leaf], 1, &s->at.lo, &distance2);
    if (!(least < s->best2)) return;
    uint32_t lane = 0;
    while (distance2.lane[lane] != least) lane++;
    s->best2 = s->any_will_do ? 1 : least;
    if (s->any_will_do) s->shrink2 = -1;
    s->facet = leaf * QP_LANES + lane;
}

static void search_node(nearest_search *s, const qp_bvh_node *node) {
    qp_floats8 gap2;
    unsigned open = s->bvh->kernels->box_gaps(&node->boxes, &s->at, s->best2 * s->shrink2, &gap2);
    while (open) {
        unsigned lane = qp_first_lane(open);
        for (unsigned rest = open & (open - 1); rest; rest &= rest - 1)
            lane = gap2.lane[qp_first_lane(rest)] < gap2.lane[lane] ? qp_first_lane(rest) : lane;
        if (gap2.lane[lane] > s->best2 * s->shrink2) return;
        open &= ~(1U << lane);
        const uint32_t child = node->child[lane];
        if (!(child & QP_BVH_LEAF))
            search_node(s, &s->bvh->nodes.items[child]);
        else if ((child ^ QP_BVH_LEAF) != s->first_leaf)
            search_leaf(s, child ^ QP_BVH_LEAF);
    }
}

qp_hit qp_bvh_nearest(const qp_bvh *bvh, qp_vec p, uint32_t hint, float slack) {
    nearest_search s = {bvh, qp_box_at(p), 1.0F / (slack * slack), FLT_MAX, hint, hint / QP_LANES, false};
    search_leaf(&s, s.first_leaf);
    search_node(&s, bvh->nodes.items);
    return (qp_hit){s.facet, sqrtf(s.best2)};
}

/* Once one is found, a negative factor shuts every box out. */
bool qp_bvh_within(const qp_bvh *bvh, qp_vec p, float reach, uint32_t *hint) {
    nearest_search s = {bvh, qp_box_at(p), 1, reach * reach, *hint, *hint / QP_LANES, true};
    search_leaf(&s, s.first_leaf);
    if (s.shrink2 > 0) search_node(&s, bvh->nodes.items);
    *hint = s.facet;
    return s.shrink2 < 0;
}

qp_vec qp_bvh_foot(const qp_bvh *bvh, qp_vec p, uint32_t facet) {
    qp_feet8 feet = {.distance2 = {INFINITY}};
    qp_set_lane(&feet.from, 0, p);
    bvh->kernels->nearest_feet(bvh->leaves, &facet, 1, &feet);
    return qp_lane(&feet.foot, 0);
}

bool qp_bvh_near(const qp_bvh *bvh, qp_box box, float reach, qp_bvh_visit *visit, void *user) {
    uint32_t stack[QP_BVH_STACK];
    stack[0] = 0;
    for (size_t waiting = 1; waiting > 0;) {
        const uint32_t at = stack[--waiting];
        if (at & QP_BVH_LEAF) {
            const uint32_t leaf = at ^ QP_BVH_LEAF;
            const unsigned lanes = bvh->kernels->facets_near(&bvh->leaves[leaf], &box, reach * reach) & bvh->used[leaf];
            if (lanes && !visit(user, leaf, lanes)) return false;
            continue;
        }
        const qp_bvh_node *node = &bvh->nodes.items[at];
        qp_floats8 gap2;
        for (unsigned open = bvh->kernels->box_gaps(&node->boxes, &box, reach * reach, &gap2); open; open &= open - 1)
            stack[waiting++] = node->child[qp_first_lane(open)];
    }
    return true;
}

typedef struct counting_ray {
    const qp_bvh *bvh;
    qp_vec from; /* towards +x */
    int winding;
} counting_ray;

/* Twice the area of (p, a, b), seen along x. Swapping a and b negates it exactly, so that the two triangles on an
 * edge never both take or both miss a ray. */
static double edge_area(qp_vec p, qp_vec a, qp_vec b) {
    return ((double)a.v[1] - p.v[1]) * ((double)b.v[2] - p.v[2]) -
           ((double)a.v[2] - p.v[2]) * ((double)b.v[1] - p.v[1]);
}

/* A ray through the edge itself counts as moved a little along y, and far less along z. */
static int edge_side(double area, qp_vec a, qp_vec b) {
    if (area == 0) area = a.v[2] != b.v[2] ? (double)a.v[2] - b.v[2] : (double)b.v[1] - a.v[1];
    return (area > 0) - (area < 0);
}

/* 1 or -1 by the way that the facet faces, or 0. */
static int crossing(const qp_facet *facet, qp_vec from) {
    int sides = 0;
    double ahead = 0;
    for (size_t k = 0; k < 3; k++) {
        const qp_vec a = facet->corner[(k + 1) % 3], b = facet->corner[(k + 2) % 3];
        const double area = edge_area(from, a, b);
        sides += edge_side(area, a, b);
        ahead += area * ((double)facet->corner[k].v[0] - from.v[0]);
    }
    return (sides == 3 && ahead > 0) - (sides == -3 && ahead < 0);
}

static bool count_crossings(void *user, uint32_t leaf, unsigned lanes) {
    counting_ray *ray = user;
    for (; lanes; lanes &= lanes - 1) {
        const qp_facet facet = qp_facet_at(&ray->bvh->leaves[leaf], qp_first_lane(lanes));
        ray->winding += crossing(&facet, ray->from);
    }
    return true;
}

int qp_bvh_winding(const qp_bvh *bvh, qp_vec p) {
    counting_ray ray = {bvh, p, 0};
    qp_bvh_near(bvh, (qp_box){p, {{FLT_MAX, p.v[1], p.v[2]}}}, 0.0F, count_crossings, &ray);
    return ray.winding;
}
