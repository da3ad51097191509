/* A convex piece is clipped to a prism around the target triangle at its centre. The prism only proposes the cuts: the
 * bound comes from the distances of the clipped piece's corners, as ever. Cuts are made in double precision, so any
 * number of them adds less than one rounding of a float. */
#include "core/measure/carve.h"

#include "core/mesh/point.h"

enum { MOST_CORNERS = 12, MOST_WALLS = 8, MOST_DEPTH = 200 };

/* In limits: a target triangle is worth a prism from this length on, and halving takes pieces up to that one. */
#define LONG_TARGET 8
#define SHORT_PIECE 32
/* Of the limit. */
#define FURTHEST_CENTRE 0.85F

typedef struct piece {
    qp_point corner[MOST_CORNERS + MOST_WALLS];
    size_t count;
} piece;

/* Inside is where normal . p <= offset. */
typedef struct wall {
    qp_point normal;
    double offset;
} wall;

typedef struct prism {
    wall wall[MOST_WALLS];
    size_t count;
} prism;

typedef struct carver {
    qp_cover *cover;
    qp_halving *halving;
    unsigned depth;
} carver;

/* ---- Pieces ---- */

static double height_over(const wall *w, qp_point p) {
    return qp_point_dot(w->normal, p) - w->offset;
}

/* Leaves the inside in `p`. False, with nothing changed, if rounding makes the wall seem to cross it more than twice.
 */
static bool split(piece *p, const wall *w, piece *outside) {
    piece inside = {.count = 0};
    outside->count = 0;
    for (size_t i = 0, crossings = 0; i < p->count; i++) {
        const qp_point a = p->corner[i], b = p->corner[i + 1 < p->count ? i + 1 : 0];
        const double here = height_over(w, a), there = height_over(w, b);
        piece *own = here > 0 ? outside : &inside;
        own->corner[own->count++] = a;
        if ((here > 0) == (there > 0)) continue;
        if (++crossings > 2) return false;
        inside.corner[inside.count++] = outside->corner[outside->count++] =
            qp_point_step(a, qp_point_sub(b, a), here / (here - there));
    }
    *p = inside;
    return true;
}

static float halve_fan(const carver *c, const piece *p) {
    float bound2 = 0;
    for (size_t i = 2; i < p->count; i++) {
        const qp_facet facet = {
            {qp_point_to_vec(p->corner[0]), qp_point_to_vec(p->corner[i - 1]), qp_point_to_vec(p->corner[i])}};
        bound2 = qp_max(bound2, c->halving(c->cover, &facet));
    }
    return bound2;
}

static float corners_bound(const qp_bvh *target, uint32_t facet, const piece *p) {
    float bound2 = 0;
    for (size_t i = 0; i < p->count; i++) {
        const qp_vec at = qp_point_to_vec(p->corner[i]);
        qp_floats8 distance2;
        target->kernels->facet_distances(&target->leaves[facet / QP_LANES], 1, &at, &distance2);
        bound2 = qp_max(bound2, distance2.lane[facet % QP_LANES]);
    }
    return bound2;
}

/* ---- Prisms ---- */

static void add_wall(prism *to, qp_point normal, qp_point through, double margin) {
    to->wall[to->count++] = (wall){normal, qp_point_dot(normal, through) + margin};
}

/* Long sides come first, so that what they leave lies along the target's next triangles. Sharp corners are capped. */
static prism prism_around(const qp_facet *facet, size_t longest, double height, double margin) {
    qp_point at[3], along[3];
    for (size_t k = 0; k < 3; k++) at[k] = qp_point_of_vec(facet->corner[(longest + k) % 3]);
    for (size_t k = 0; k < 3; k++) along[k] = qp_point_unit(qp_point_sub(at[(k + 1) % 3], at[k]));
    const qp_point up = qp_point_unit(qp_point_cross(along[0], qp_point_sub(at[2], at[0])));
    const bool second_is_longer = qp_point_dot(qp_point_sub(at[2], qp_point_middle(at[0], at[1])), along[0]) < 0;
    const size_t order[3] = {0, second_is_longer ? 1 : 2, second_is_longer ? 2 : 1};
    prism out = {.count = 0};
    for (size_t i = 0; i < 3; i++) add_wall(&out, qp_point_cross(along[order[i]], up), at[order[i]], margin);
    for (size_t k = 0; k < 3; k++)
        if (qp_point_dot(along[(k + 2) % 3], along[k]) < 0)
            add_wall(&out, qp_point_unit(qp_point_sub(along[(k + 2) % 3], along[k])), at[k], margin);
    add_wall(&out, up, at[0], height);
    add_wall(&out, qp_point_scale(up, -1), at[0], height);
    return out;
}

/* False when the target at that point is too far or too short for one. Leaves its facet in the cover's hint. */
static bool find_prism(qp_cover *cover, qp_point centre, prism *out) {
    const qp_vec at = qp_point_to_vec(centre);
    const float limit = cover->limit;
    float distance = 0.25F * limit, length2;
    if (!qp_bvh_within(cover->target, at, distance, &cover->hint)) {
        const qp_hit hit = qp_bvh_nearest(cover->target, at, cover->hint, 1);
        cover->hint = hit.facet;
        distance = hit.distance;
    }
    const qp_facet facet = qp_facet_at(cover->target->leaves, cover->hint);
    const size_t longest = qp_longest_edge(&facet, &length2);
    if (distance > FURTHEST_CENTRE * limit || length2 < LONG_TARGET * LONG_TARGET * limit * limit) return false;
    const double height = 0.4 * limit + 0.6 * distance;
    *out = prism_around(&facet, longest, height, 0.69 * sqrt((double)limit * limit - height * height));
    for (size_t i = 0; i < out->count; i++)
        if (height_over(&out->wall[i], centre) > -0.04 * limit) return false;
    return true;
}

/* ---- Carving ---- */

static float carve(carver c, const piece *p);

static float carve_in_two(carver c, const piece *p, qp_point centre, qp_point across) {
    piece first = *p, second;
    if (!split(&first, &(wall){across, qp_point_dot(across, centre)}, &second)) return halve_fan(&c, p);
    const float bound2 = carve(c, &first);
    return qp_max(bound2, carve(c, &second));
}

static float carve_by_prism(carver c, piece p, const prism *around) {
    const uint32_t facet = c.cover->hint;
    float bound2 = 0;
    for (size_t i = 0; i < around->count; i++) {
        piece outside;
        if (split(&p, &around->wall[i], &outside) && outside.count) bound2 = qp_max(bound2, carve(c, &outside));
    }
    const float own = corners_bound(c.cover->target, facet, &p);
    c.cover->hint = facet;
    return qp_max(bound2, own <= c.cover->limit * c.cover->limit ? own : halve_fan(&c, &p));
}

static float carve(carver c, const piece *p) {
    qp_point centre = {{0, 0, 0}}, reach = centre;
    for (size_t i = 0; i < p->count; i++) centre = qp_point_step(centre, p->corner[i], 1 / (double)p->count);
    for (size_t i = 0; i < p->count; i++) {
        const qp_point arm = qp_point_sub(p->corner[i], centre);
        if (qp_point_dot(arm, arm) > qp_point_dot(reach, reach)) reach = arm;
    }
    if (p->count > MOST_CORNERS || ++c.depth > MOST_DEPTH) return halve_fan(&c, p);
    prism around;
    if (find_prism(c.cover, centre, &around)) return carve_by_prism(c, *p, &around);
    const bool is_short = 2 * qp_point_length(reach) <= SHORT_PIECE * c.cover->limit;
    return is_short ? halve_fan(&c, p) : carve_in_two(c, p, centre, reach);
}

float qp_carve(qp_cover *cover, const qp_facet *facet, qp_halving *halving) {
    piece whole = {.count = 3};
    for (size_t k = 0; k < 3; k++) whole.corner[k] = qp_point_of_vec(facet->corner[k]);
    return carve((carver){cover, halving, 0}, &whole);
}
