/* The distance to one triangle is convex. Over a source triangle it is therefore at most the largest of the three
 * corner distances to any one target triangle. Where no target is that good, the source is halved. */
#include "core/measure/carve.h"
#include "core/measure/prism.h"
#include "core/measure/sheet.h"

enum { MOST_PACKETS = 6, MOST_MISSES = 24, MISSES_A_SUCCESS = 4, RARE_TRIES = 8 };

/* A point this near the limit counts as a breach, which keeps the halving shallow. */
#define ALARM 0.99F
/* Of the limit: a triangle with a breach is halved down to this size, to show the repair where the trouble lies. */
#define BREACH_SPACING 2.0F
/* In limits. */
#define LONG_SOURCE 21

/* The target's triangles that can matter to one source triangle. */
typedef struct shortlist {
    qp_cover *cover;
    qp_facets8 packets[MOST_PACKETS];
    size_t count; /* of facets while it fills, then of packets */
} shortlist;

/* A corner, with its squared distance to each facet of the shortlist. */
typedef struct corner {
    qp_vec at;
    float least2;
    qp_floats8 distance2[MOST_PACKETS];
} corner;

static void add_lanes(shortlist *list, const qp_facets8 *facets, unsigned lanes) {
    for (; lanes; lanes &= lanes - 1) {
        const qp_facet facet = qp_facet_at(facets, qp_first_lane(lanes));
        qp_set_facet(list->packets, list->count++, &facet);
    }
}

typedef struct near_leaves {
    uint32_t leaf[MOST_PACKETS * QP_LANES];
    uint8_t lanes[MOST_PACKETS * QP_LANES];
    size_t count, facets;
} near_leaves;

static bool note_leaf(void *user, uint32_t leaf, unsigned lanes) {
    near_leaves *found = user;
    found->facets += qp_lane_count(lanes);
    if (found->facets > (size_t)MOST_PACKETS * QP_LANES) return false;
    found->leaf[found->count] = leaf;
    found->lanes[found->count++] = (uint8_t)lanes;
    return true;
}

static void pad(shortlist *list) {
    if (list->count % QP_LANES) {
        const qp_facet filler = qp_facet_at(list->packets, 0);
        while (list->count % QP_LANES) qp_set_facet(list->packets, list->count++, &filler);
    }
    list->count /= QP_LANES;
}

/* False when there are too many. */
static bool make_shortlist(shortlist *list, qp_cover *cover, qp_box box) {
    list->cover = cover;
    list->count = 0;
    near_leaves found;
    found.count = found.facets = 0;
    if (!qp_bvh_near(cover->target, box, cover->limit, note_leaf, &found)) return false;
    for (size_t i = 0; i < found.count; i++) add_lanes(list, &cover->target->leaves[found.leaf[i]], found.lanes[i]);
    pad(list);
    return true;
}

static qp_hit find_nearest(qp_cover *cover, qp_vec p) {
    const qp_hit hit = qp_bvh_nearest(cover->target, p, cover->hint, 1.0F);
    cover->hint = hit.facet;
    return hit;
}

/* Returns the bound of a triangle that has none. */
static float add_breach(qp_cover *cover, qp_vec at) {
    const qp_breach breach = {.at = at, .foot = qp_bvh_foot(cover->target, at, find_nearest(cover, at).facet)};
    if (!QP_PUSH(&cover->breaches, breach)) cover->out_of_memory = true;
    return INFINITY;
}

static void measure(const shortlist *list, qp_vec at, corner *out) {
    out->at = at;
    out->least2 = list->cover->target->kernels->facet_distances(list->packets, list->count, &at, out->distance2);
}

/* Returns the squared bound. */
static float cover_from_shortlist(const shortlist *list, const corner *a, const corner *b, const corner *c) {
    qp_cover *cover = list->cover;
    const float limit2 = cover->limit * cover->limit, alarm2 = ALARM * ALARM * limit2;
    const float bound2 = cover->target->kernels->least_largest(a->distance2, b->distance2, c->distance2, list->count);
    if (bound2 <= limit2) return bound2;

    float length2;
    const size_t k = qp_longest_edge(&(qp_facet){{a->at, b->at, c->at}}, &length2);
    const corner *worst = a->least2 > b->least2 ? a : b;
    if (c->least2 > worst->least2) worst = c;
    const bool small = length2 <= BREACH_SPACING * BREACH_SPACING * limit2;
    const bool all_far = qp_min(qp_min(a->least2, b->least2), c->least2) > limit2;
    if (all_far || (small && worst->least2 > alarm2) || length2 < 1e-5F * limit2) return add_breach(cover, worst->at);

    const corner *ring[5] = {a, b, c, a, b};
    corner middle;
    measure(list, qp_midpoint(ring[k]->at, ring[k + 1]->at), &middle);
    const float first = cover_from_shortlist(list, ring[k], &middle, ring[k + 2]);
    return qp_max(first, cover_from_shortlist(list, &middle, ring[k + 1], ring[k + 2]));
}

/* For a target too dense to list: the corners' distances to the leaf of the last nearest facet. */
static float bound_by_leaf(const qp_cover *cover, const qp_facet *facet) {
    const qp_kernels *kernels = cover->target->kernels;
    qp_floats8 distance2[3];
    for (size_t k = 0; k < 3; k++)
        kernels->facet_distances(&cover->target->leaves[cover->hint / QP_LANES], 1, &facet->corner[k], &distance2[k]);
    return kernels->least_largest(&distance2[0], &distance2[1], &distance2[2], 1);
}

static float cover_with(const shortlist *list, const qp_facet *facet) {
    corner corners[3];
    for (size_t k = 0; k < 3; k++) measure(list, facet->corner[k], &corners[k]);
    return cover_from_shortlist(list, &corners[0], &corners[1], &corners[2]);
}

static bool try_shortlist(qp_cover *cover, const qp_facet *facet, float *bound2) {
    shortlist list;
    if (!make_shortlist(&list, cover, qp_facet_box(facet))) return false;
    *bound2 = cover_with(&list, facet);
    return true;
}

/* Where it keeps failing, as among creases and slivers, it is tried only now and then. */
static bool try_prism(qp_cover *cover, const qp_facet *facet, float *bound2) {
    if (!cover->target->across || (++cover->misses > MOST_MISSES && cover->misses % RARE_TRIES)) return false;
    *bound2 = qp_prism_bound2(cover, facet);
    if (*bound2 < 0) return false;
    const unsigned misses = cover->misses < MOST_MISSES ? cover->misses : MOST_MISSES;
    cover->misses = misses > MISSES_A_SUCCESS ? misses - MISSES_A_SUCCESS : 0;
    return true;
}

/* Returns the squared bound. */
static float cover_facet(qp_cover *cover, const qp_facet *facet) {
    const float limit2 = cover->limit * cover->limit;
    float length2, bound2;
    const size_t k = qp_longest_edge(facet, &length2);
    const bool small = length2 < 9 * limit2;
    if (small) {
        bound2 = bound_by_leaf(cover, facet);
        if (bound2 <= limit2) return bound2;
        const qp_vec centre = qp_facet_centre(facet);
        /* Any near facet will do, and is much sooner found among slivers than the nearest. */
        const bool near = qp_bvh_within(cover->target, centre, 0.4F * cover->limit, &cover->hint);
        const float distance = near ? 0 : find_nearest(cover, centre).distance;
        bound2 = bound_by_leaf(cover, facet);
        if (bound2 <= limit2) return bound2;
        if (distance > ALARM * cover->limit || length2 < 1e-5F * limit2) return add_breach(cover, centre);
    }
    if (try_shortlist(cover, facet, &bound2)) return bound2;

    qp_facet halves[2] = {*facet, *facet};
    halves[0].corner[k] = halves[1].corner[(k + 1) % 3] = qp_midpoint(facet->corner[k], facet->corner[(k + 1) % 3]);
    float bounds2[2];
    for (size_t i = 0; i < 2; i++)
        if (small || !try_prism(cover, &halves[i], &bounds2[i])) bounds2[i] = cover_facet(cover, &halves[i]);
    return qp_max(bounds2[0], bounds2[1]);
}

static float cover_alone(qp_cover *cover, const qp_facet *facet) {
    float length2;
    qp_longest_edge(facet, &length2);
    const bool large = length2 > LONG_SOURCE * LONG_SOURCE * cover->limit * cover->limit;
    return large ? qp_carve(cover, facet, cover_facet) : cover_facet(cover, facet);
}

/* Copies the facets of `all` that are near the box. */
static void narrow_shortlist(const shortlist *all, qp_box box, shortlist *some) {
    const qp_cover *cover = all->cover;
    some->cover = all->cover;
    some->count = 0;
    for (size_t p = 0; p < all->count; p++)
        add_lanes(some, &all->packets[p],
                  cover->target->kernels->facets_near(&all->packets[p], &box, cover->limit * cover->limit));
    pad(some);
}

/* Small facets share one search of the target. */
void qp_cover_facets(qp_cover *cover, const qp_facets8 *facets, unsigned lanes, float bounds[QP_LANES]) {
    bool tried; /* and where that has failed, a flood nearly always would */
    lanes ^= qp_sheet_bounds(cover, facets, lanes, bounds, &tried);
    for (unsigned rest = tried ? 0 : lanes; rest; rest &= rest - 1) {
        const qp_facet facet = qp_facet_at(facets, qp_first_lane(rest));
        float bound2;
        if (!try_prism(cover, &facet, &bound2)) continue;
        bounds[qp_first_lane(rest)] = sqrtf(bound2);
        lanes ^= rest & -rest;
    }
    if (!lanes) return;
    const qp_box box = qp_box_join(qp_box_join(qp_points8_box(&facets->corner[0]), qp_points8_box(&facets->corner[1])),
                                   qp_points8_box(&facets->corner[2]));
    shortlist shared, own;
    const bool sharing = lanes & (lanes - 1) && make_shortlist(&shared, cover, box);
    for (; lanes; lanes &= lanes - 1) {
        const unsigned lane = qp_first_lane(lanes);
        const qp_facet facet = qp_facet_at(facets, lane);
        const bool narrowed = sharing && shared.count > 1;
        if (narrowed) narrow_shortlist(&shared, qp_facet_box(&facet), &own);
        const float bound2 = sharing ? cover_with(narrowed ? &own : &shared, &facet) : cover_alone(cover, &facet);
        bounds[lane] = bound2 < INFINITY ? qp_min(sqrtf(bound2), cover->limit) : -1.0F;
    }
}
