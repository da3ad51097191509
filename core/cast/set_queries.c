/* Rays and points at a set. */
#include "core/cast/set.h"

/* Beams in some coordinates, started where they come near what is there, so that single precision will do. */
typedef struct packet {
    qp_rays8 rays;
    qp_spans8 spans;
    double start[QP_LANES], stretch[QP_LANES]; /* a distance in the world is (start + t) / stretch */
} packet;

/* What is there lies within `radius` of the origin. Spare lanes repeat the last beam. */
static void aim(packet *p, const qp_affine *to_own, double radius, const qp_beam *beams, const qp_strike *so_far,
                size_t count) {
    for (size_t lane = 0; lane < QP_LANES; lane++) {
        const size_t i = lane < count ? lane : count - 1;
        const qp_point from = qp_affine_point(to_own, beams[i].from),
                       stretched = qp_affine_direction(to_own, beams[i].along);
        const double stretch = p->stretch[lane] = qp_point_length(stretched);
        const qp_point along = qp_point_scale(stretched, 1 / stretch);
        const double start = p->start[lane] = fmax(-qp_point_dot(from, along) - radius, 0);
        const qp_point near = qp_point_step(from, along, start);
        const bool passes = qp_point_dot(near, near) <= 3 * radius * radius;
        qp_set_ray(&p->rays, lane, passes ? qp_point_to_vec(near) : (qp_vec){{0}},
                   passes ? qp_point_to_vec(along) : (qp_vec){{1}});
        p->spans.near[lane] = 0;
        p->spans.far[lane] = passes ? (float)fmax(fmin(so_far[i].distance * stretch - start, 4 * radius), -1) : -1;
    }
}

static void take_strikes(const packet *p, unsigned lanes, const qp_points8 *outward, const qp_affine *to_own,
                         size_t count, qp_strike *out) {
    for (lanes &= (1U << count) - 1; lanes; lanes &= lanes - 1) {
        const unsigned lane = qp_first_lane(lanes);
        const qp_point normal = qp_point_unit(qp_point_of_vec(qp_lane(outward, lane)));
        out[lane] = (qp_strike){(p->start[lane] + p->spans.far[lane]) / p->stretch[lane],
                                qp_point_unit(qp_affine_pull(to_own, normal))};
    }
}

static void cast_at_actor(const qp_set *set, const qp_actor *actor, qp_tracer *tracer, const qp_beam *beams,
                          size_t count, qp_strike *out) {
    packet p;
    qp_points8 outward;
    aim(&p, &actor->to_own, 1.75 * set->bodies.items[actor->body].reach, beams, out, count);
    const unsigned lanes = qp_trace_volume(tracer, &set->volumes[actor->body], &p.rays, &p.spans, &outward);
    take_strikes(&p, lanes, &outward, &actor->to_own, count, out);
}

void qp_set_cast(const qp_set *set, qp_tracer *tracer, const qp_beam *beams, size_t count, qp_strike *out) {
    qp_affine to_own = {{{0}}};
    for (size_t axis = 0; axis < 3; axis++)
        to_own.m[axis][axis] = 1 / set->unit, to_own.m[axis][3] = -set->centre.v[axis] / set->unit;
    for (size_t i = 0; i < count; i++) out[i] = (qp_strike){.distance = INFINITY};
    packet p;
    qp_points8 outward;
    aim(&p, &to_own, 0.6 * qp_bounds_diagonal(&set->bounds) / set->unit, beams, out, count);
    if (set->facets.leaf_count)
        take_strikes(&p, qp_trace_facets(&set->facets, &p.rays, &p.spans, &outward), &outward, &to_own, count, out);
    const qp_box_tree *tree = &set->tree;
    for (size_t node = 1; node;) {
        qp_spans8 inside;
        const bool met = !qp_box_tree_is_empty(tree, node) &&
                         set->kernels->rays->clip(&p.rays, &tree->boxes[node], &p.spans, &inside);
        if (met && node >= tree->first_leaf)
            cast_at_actor(set, &set->actors.items[tree->order[node - tree->first_leaf]], tracer, beams, count, out);
        node = met && node < tree->first_leaf ? 2 * node : qp_box_tree_skip(node);
    }
}

/* ---- Points ---- */

static qp_slope actor_at(const qp_set *set, const qp_actor *actor, qp_point p) {
    const qp_volume *volume = &set->volumes[actor->body];
    const double unit = qp_scale_value(volume->body->frame.scale);
    const qp_slope own = qp_rules_at(volume->body->rules.items, volume->functions, qp_affine_point(&actor->to_own, p));
    return (qp_slope){own.value * unit, qp_point_scale(qp_affine_pull(&actor->to_own, own.gradient), unit)};
}

static bool is_near(const qp_set *set, qp_point p, double diagonals) {
    return qp_point_length(qp_point_sub(p, set->centre)) <= diagonals * qp_bounds_diagonal(&set->bounds);
}

static qp_slope facets_at(const qp_set *set, qp_point p) {
    const qp_point away = qp_point_sub(p, set->centre);
    if (!is_near(set, p, 1e7)) return (qp_slope){-qp_point_length(away), qp_point_scale(qp_point_unit(away), -1)};
    const qp_vec at = qp_set_local(set, p);
    const uint32_t facet = qp_bvh_nearest(&set->facets, at, 0, 1).facet;
    const qp_point offset = qp_point_of_vec(qp_sub(at, qp_bvh_foot(&set->facets, at, facet)));
    const double side = qp_bvh_winding(&set->facets, at) ? 1 : -1;
    const qp_facet own = qp_facet_at(set->facets.leaves, facet);
    const qp_point uphill = qp_point_length(offset) > 0 ? qp_point_scale(offset, side)
                                                        : qp_point_scale(qp_point_of_vec(qp_facet_normal(&own)), -1);
    return (qp_slope){side * qp_point_length(offset) * set->unit, qp_point_unit(uphill)};
}

qp_slope qp_set_value(const qp_set *set, qp_point p) {
    qp_slope largest = set->facets.leaf_count ? facets_at(set, p) : (qp_slope){.value = -INFINITY};
    for (size_t i = 0; i < set->actors.count; i++) {
        const qp_slope own = actor_at(set, &set->actors.items[i], p);
        if (own.value > largest.value) largest = own;
    }
    return largest;
}

bool qp_set_encloses(const qp_set *set, qp_point p) {
    if (!is_near(set, p, 1)) return false;
    const qp_box_tree *tree = &set->tree;
    const qp_box at = qp_box_at(qp_set_local(set, p));
    for (size_t leaf = qp_box_tree_seek(tree, 1, &at); leaf; leaf = qp_box_tree_seek(tree, qp_box_tree_skip(leaf), &at))
        if (actor_at(set, &set->actors.items[tree->order[leaf - tree->first_leaf]], p).value > 0) return true;
    return set->facets.leaf_count && qp_bvh_winding(&set->facets, at.lo) != 0;
}
