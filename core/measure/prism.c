/* A flood starts from a target triangle over the source, and crosses every edge that meets the source as seen along its
 * normal. If all those edges have a second side, and all the triangles face one way, each lies beyond the edge that led
 * to it. Their union then has no border over the source, and so covers it. The greatest height is the bound.
 *
 * Each vertex is projected once and for all by the same operations, which only moves it by some 1e-8 of its
 * coordinates. Every later test leans to the safe side by far more than its rounding. */
#include "core/measure/prism.h"

#include "core/base/map.h"
#include "core/mesh/point.h"

enum { MOST_STEPS = 24, MOST_VISITS = 512, SEEN_BITS = 10, FEW_VISITS = 12 };

/* Of the source's sides, and of the terms of a cross product. */
#define MARGIN 1e-6
#define SLACK 1e-9
/* Of the source's squared sides: its least doubled area. */
#define LEAST_SHAPE 1e-4
/* A point of the source that regular meshes have no edge through. */
#define PROBE_A 0.3183
#define PROBE_B 0.3529

/* The source has the corners (0, 0), (1, 0) and (0, 1). */
typedef struct spot {
    double a, b, height;
    double size;      /* 1 + |a| + |b| */
    unsigned outside; /* a bit for each side of the source that it is beyond */
} spot;

/* A directed edge by its cross product with (a, b), which is at_origin + a * per_a + b * per_b: positive on its left.
 */
typedef struct line {
    double at_origin, per_a, per_b, slack;
} line;

/* A target triangle, to be entered by the edge from its `corner`. */
typedef struct doorway {
    uint32_t corner;
    spot from, to;
} doorway;

typedef struct prism {
    const qp_bvh *target;
    qp_point origin, to_a, to_b, normal;
    double limit, highest;
    double facing; /* 1 or -1, so that the first triangle turns left */
    size_t visits, waiting;
    uint32_t first_seen[FEW_VISITS], seen[1U << SEEN_BITS];
    doorway doors[MOST_VISITS];
} prism;

static inline double larger(double x, double y) {
    return x > y ? x : y;
}

static inline double smaller(double x, double y) {
    return x < y ? x : y;
}

static bool frame_facet(prism *p, const qp_facet *facet) {
    p->origin = qp_point_of_vec(facet->corner[0]);
    const qp_point u = qp_point_sub(qp_point_of_vec(facet->corner[1]), p->origin),
                   v = qp_point_sub(qp_point_of_vec(facet->corner[2]), p->origin);
    const qp_point normal = qp_point_cross(u, v);
    const double area = qp_point_length(normal);
    if (!(area > LEAST_SHAPE * (qp_point_dot(u, u) + qp_point_dot(v, v)))) return false;
    const double per_area = 1 / area;
    p->normal = qp_point_scale(normal, per_area);
    p->to_a = qp_point_scale(qp_point_cross(v, p->normal), per_area);
    p->to_b = qp_point_scale(qp_point_cross(p->normal, u), per_area);
    return true;
}

static inline spot project(const prism *p, uint32_t id, uint32_t k) {
    const qp_point d =
        qp_point_sub(qp_point_of_vec(qp_lane(&p->target->leaves[id / QP_LANES].corner[k], id % QP_LANES)), p->origin);
    const double a = qp_point_dot(d, p->to_a), b = qp_point_dot(d, p->to_b);
    const unsigned outside = (unsigned)(a < -MARGIN) | (unsigned)(b < -MARGIN) << 1 | (unsigned)(a > 1 + MARGIN) << 2 |
                             (unsigned)(b > 1 + MARGIN) << 3 | (unsigned)(a + b > 1 + MARGIN) << 4;
    return (spot){a, b, qp_point_dot(d, p->normal), 1 + fabs(a) + fabs(b), outside};
}

static inline line line_of(const prism *p, const spot *from, const spot *to) {
    return (line){p->facing * (from->a * to->b - from->b * to->a), p->facing * (from->b - to->b),
                  p->facing * (to->a - from->a), SLACK * from->size * to->size};
}

/* ---- Finding a start ---- */

/* Walks from a triangle to the one that the probe lies well within. QP_NONE if it meets a border, a fold or a far
 * place. */
static uint32_t walk_to_probe(prism *p, uint32_t id, spot corners[3]) {
    for (uint32_t k = 0; k < 3; k++) corners[k] = project(p, id, k);
    p->facing = 1;
    for (unsigned step = 0; step < MOST_STEPS; step++) {
        double sides[3], slack = 0;
        for (uint32_t k = 0; k < 3; k++) {
            const line l = line_of(p, &corners[k], &corners[k == 2 ? 0 : k + 1]);
            sides[k] = l.at_origin + PROBE_A * l.per_a + PROBE_B * l.per_b;
            slack += l.slack;
        }
        if (sides[0] + sides[1] + sides[2] < 0) {
            if (step) break;
            p->facing = -1;
            continue;
        }
        uint32_t worst = sides[1] < sides[0];
        worst = sides[2] < sides[worst] ? 2 : worst;
        if (sides[worst] > slack) return id;
        const uint32_t across = p->target->across[3 * id + worst];
        if (across == QP_NONE || sides[worst] > 0) break;
        const spot from = corners[worst == 2 ? 0 : worst + 1], to = corners[worst];
        const uint32_t k = across % 4, next = k == 2 ? 0 : k + 1, last = k == 0 ? 2 : k - 1;
        id = across / 4;
        corners[k] = from;
        corners[next] = to;
        corners[last] = project(p, id, last);
    }
    return QP_NONE;
}

/* ---- The flood ---- */

static bool add_to_table(prism *p, uint32_t id) {
    uint32_t slot = id * 0x9E3779B1U >> (32 - SEEN_BITS);
    while (p->seen[slot] != QP_NONE && p->seen[slot] != id) slot = (slot + 1) % (1U << SEEN_BITS);
    const bool fresh = p->seen[slot] == QP_NONE;
    p->seen[slot] = id;
    return fresh;
}

/* Most floods are over before the table would be cleared. */
static inline bool is_new(prism *p, uint32_t id) {
    if (p->visits >= FEW_VISITS) return add_to_table(p, id);
    for (size_t i = 0; i < p->visits; i++)
        if (p->first_seen[i] == id) return false;
    p->first_seen[p->visits] = id;
    if (p->visits + 1 < FEW_VISITS) return true;
    memset(p->seen, 0xFF, sizeof p->seen);
    for (size_t i = 0; i < FEW_VISITS; i++) add_to_table(p, p->first_seen[i]);
    return true;
}

/* False if the flood cannot go on. */
static inline bool cross_edge(prism *p, uint32_t id, uint32_t k, const spot *from, const spot *to, line l) {
    const double most = larger(larger(l.per_a, l.per_b), 0), least = smaller(smaller(l.per_a, l.per_b), 0);
    if ((from->outside & to->outside) | (l.at_origin + least > l.slack) | (l.at_origin + most < -l.slack)) return true;
    const uint32_t across = p->target->across[3 * id + k];
    if (across == QP_NONE) return false;
    if (!is_new(p, across / 4)) return true;
    p->doors[p->waiting++] = (doorway){across, *to, *from};
    return ++p->visits < MOST_VISITS;
}

/* The height is linear over both triangles, so either one's corners bound it where they overlap. */
static inline bool visit(prism *p, uint32_t id, uint32_t k, const spot *x, const spot *y, const spot *z, bool entered) {
    const line xy = line_of(p, x, y), yz = line_of(p, y, z), zx = line_of(p, z, x);
    const double area = xy.at_origin + yz.at_origin + zx.at_origin;
    if (!(area > 100 * (xy.slack + yz.slack + zx.slack))) return false;
    const double own = larger(larger(fabs(x->height), fabs(y->height)), fabs(z->height));
    if (own > p->highest) {
        const double at_origin = x->height * yz.at_origin + y->height * zx.at_origin + z->height * xy.at_origin;
        const double at_a = at_origin + x->height * yz.per_a + y->height * zx.per_a + z->height * xy.per_a;
        const double at_b = at_origin + x->height * yz.per_b + y->height * zx.per_b + z->height * xy.per_b;
        const double plane = larger(fabs(at_origin), larger(fabs(at_a), fabs(at_b))) / area;
        p->highest = larger(p->highest, smaller(plane, own));
        if (p->highest > p->limit) return false;
    }
    return (entered || cross_edge(p, id, k, x, y, xy)) && cross_edge(p, id, k == 2 ? 0 : k + 1, y, z, yz) &&
           cross_edge(p, id, k == 0 ? 2 : k - 1, z, x, zx);
}

static bool flood(prism *p, uint32_t id, const spot corners[3]) {
    p->highest = 0;
    p->waiting = 0;
    p->visits = 1;
    p->first_seen[0] = id;
    doorway door = {4 * id, corners[0], corners[1]};
    for (bool entered = false;; entered = true) {
        const uint32_t k = door.corner % 4;
        const spot tip = entered ? project(p, door.corner / 4, k == 0 ? 2 : k - 1) : corners[2];
        if (!visit(p, door.corner / 4, k, &door.from, &door.to, &tip, entered)) return false;
        if (p->waiting == 0) return true;
        door = p->doors[--p->waiting];
    }
}

/* The walk may have led to another sheet, far over the source. */
static bool is_far(const prism *p, const spot corners[3]) {
    const double highest = larger(larger(corners[0].height, corners[1].height), corners[2].height);
    return highest < -p->limit || smaller(smaller(corners[0].height, corners[1].height), corners[2].height) > p->limit;
}

/* `near` is a point of the source. */
static bool covers(prism *p, qp_cover *cover, qp_vec near) {
    spot corners[3];
    uint32_t start = qp_bvh_has(p->target, cover->hint) ? walk_to_probe(p, cover->hint, corners) : QP_NONE;
    if (start == QP_NONE || is_far(p, corners)) {
        if (!qp_bvh_within(p->target, near, cover->limit, &cover->hint)) return false;
        start = walk_to_probe(p, cover->hint, corners);
    }
    if (start == QP_NONE) return false;
    cover->hint = start;
    return flood(p, start, corners);
}

float qp_prism_bound2(qp_cover *cover, const qp_facet *facet) {
    prism p;
    p.target = cover->target;
    p.limit = cover->limit * (1 - 0x1p-20); /* with room for the bound's rounding to a float */
    return frame_facet(&p, facet) && covers(&p, cover, qp_facet_centre(facet)) ? (float)(p.highest * p.highest) : -1;
}
