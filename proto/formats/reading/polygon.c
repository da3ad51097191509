/* Ear clipping (Meisters, "Polygons have ears", 1975) in the polygon's plane. Only a corner that is not convex can
 * block an ear, and a cut changes only the ears beside it, so there are at most 3n searches of a tree of such
 * corners. */
#include "proto/formats/reading/polygon.h"

#include <math.h>

#include "proto/formats/reading/corner_tree.h"

/* Steps of searching allowed for each corner and level of the tree. */
enum { WORK_FACTOR = 32 };
enum { SMALL_POLYGON = 12 };

#define NO_CORNER UINT32_MAX

typedef struct ring_corner {
    uint32_t vertex;
    uint32_t previous, next;
    uint32_t ticket; /* the position of its latest entry in the queue */
    bool cut;
} ring_corner;

typedef struct clipper {
    qp_plane_point *at;
    ring_corner *ring;
    qp_corner_tree blockers;
    uint32_t *queue; /* corners to try as ears: each once, and two more for every cut */
    uint32_t queue_head, queue_tail;
    uint32_t remaining;
    uint32_t live; /* any corner that is not cut */
    qp_triangle *output;
    bool is_small;
} clipper;

/* Whether the angles from a corner's two edges to its diagonal add up to more than a straight line. */
static bool is_reflex(const qp_point *points, const uint32_t ring[4], size_t k) {
    double direction[3][3], length[3] = {0}, cosines = 0.0;
    for (size_t i = 0; i < 3; i++) {
        for (size_t axis = 0; axis < 3; axis++) {
            direction[i][axis] = points[ring[(k + 1 + i) % 4]].v[axis] - points[ring[k]].v[axis];
            length[i] += direction[i][axis] * direction[i][axis];
        }
        length[i] = sqrt(length[i]);
    }
    for (size_t axis = 0; axis < 3; axis++)
        cosines += direction[1][axis] * (direction[0][axis] * length[2] + direction[2][axis] * length[0]);
    return cosines < 0.0;
}

static bool has_flat_half(const qp_point *points, const qp_triangle halves[2]) {
    const qp_point first = qp_triangle_normal(points, halves[0]);
    const qp_point second = qp_triangle_normal(points, halves[1]);
    return qp_point_dot(first, first) == 0.0 || qp_point_dot(second, second) == 0.0;
}

/* A bent quad has two surfaces. As in other programs, it is cut from its first corner, or else from a reflex one.
 * A corner in line with its neighbours gives one surface either way, and is cut from to spare a flat triangle. */
static void triangulate_quad(const qp_point *points, qp_triangle *fan) {
    const uint32_t ring[4] = {fan[0].v[0], fan[0].v[1], fan[0].v[2], fan[1].v[2]};
    const qp_triangle other[2] = {{{ring[0], ring[1], ring[3]}}, {{ring[1], ring[2], ring[3]}}};
    const bool spares_flat = has_flat_half(points, fan) && !has_flat_half(points, other);
    if (!spares_flat && !is_reflex(points, ring, 1) && !is_reflex(points, ring, 3)) return;
    fan[0] = other[0];
    fan[1] = other[1];
}

static qp_point fan_normal(const qp_point *points, const qp_triangle *fan, uint32_t count) {
    qp_point sum = {{0}};
    for (uint32_t i = 0; i < count; i++) {
        const qp_point area = qp_triangle_normal(points, fan[i]);
        for (int k = 0; k < 3; k++) sum.v[k] += area.v[k];
    }
    return sum;
}

/* Signed triangles add up to the polygon, so if all are positive none can overlap. A small one must also be flat. */
static bool fan_is_sound(const qp_point *points, const qp_triangle *fan, uint32_t count, qp_point normal) {
    const double least_cosine2 = count + 2 <= SMALL_POLYGON ? 1.0 - 1e-8 : 0.0;
    for (uint32_t i = 0; i < count; i++) {
        const qp_point area = qp_triangle_normal(points, fan[i]);
        const double along = qp_point_dot(area, normal);
        if (!(along > 0.0) || along * along < least_cosine2 * qp_point_dot(area, area) * qp_point_dot(normal, normal))
            return false;
    }
    return true;
}

static void link_ring(clipper *c, const qp_triangle *fan) {
    const uint32_t count = c->remaining;
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t vertex = i < 2 ? fan[0].v[i] : fan[i - 2].v[2];
        c->ring[i] = (ring_corner){.vertex = vertex, .previous = (i + count - 1) % count, .next = (i + 1) % count};
    }
}

/* The power of two that makes the most of the plane's integers along an axis. */
static int scale_along(const clipper *c, const qp_point *points, int axis) {
    double largest = 0.0;
    for (uint32_t i = 0; i < c->remaining; i++) largest = fmax(largest, fabs(points[c->ring[i].vertex].v[axis]));
    int exponent;
    (void)frexp(largest, &exponent);
    return QP_PLANE_BITS - exponent;
}

/* Drops the axis nearest the normal, and orders the others so that the ring runs anticlockwise. */
static void project(clipper *c, const qp_point *points, qp_point normal) {
    int dropped = 0;
    for (int k = 1; k < 3; k++)
        if (fabs(normal.v[k]) > fabs(normal.v[dropped])) dropped = k;
    const int x = (dropped + (normal.v[dropped] < 0.0 ? 2 : 1)) % 3;
    const int y = 3 - dropped - x;
    const int x_scale = scale_along(c, points, x);
    const int y_scale = scale_along(c, points, y);
    for (uint32_t i = 0; i < c->remaining; i++) {
        const double *v = points[c->ring[i].vertex].v;
        c->at[i] = (qp_plane_point){(int64_t)ldexp(v[x], x_scale), (int64_t)ldexp(v[y], y_scale)};
    }
}

static qp_plane_triangle ear_at(const clipper *c, uint32_t i) {
    return (qp_plane_triangle){c->at[c->ring[i].previous], c->at[i], c->at[c->ring[i].next]};
}

static bool is_convex(const clipper *c, uint32_t i) {
    const qp_plane_triangle t = ear_at(c, i);
    return qp_plane_turn(t.a, t.b, t.c) > 0;
}

/* A repeated corner, or one where the outline turns straight back. */
static bool is_spike(const clipper *c, uint32_t i) {
    const qp_plane_triangle t = ear_at(c, i);
    return qp_plane_turn(t.a, t.b, t.c) == 0 && qp_plane_advance(t.a, t.b, t.c) <= 0;
}

static void enqueue(clipper *c, uint32_t i) {
    qp_corner_tree_set(&c->blockers, i, !is_convex(c, i));
    c->ring[i].ticket = c->queue_tail;
    c->queue[c->queue_tail++] = i;
}

/* The neighbours go to the back of the queue, so the outline is thinned evenly and triangles stay small. */
static void cut(clipper *c, uint32_t i) {
    const ring_corner corner = c->ring[i];
    *c->output++ = (qp_triangle){{c->ring[corner.previous].vertex, corner.vertex, c->ring[corner.next].vertex}};
    c->ring[corner.previous].next = corner.next;
    c->ring[corner.next].previous = corner.previous;
    c->ring[i].cut = true;
    c->remaining--;
    c->live = corner.next;
    qp_corner_tree_set(&c->blockers, i, false);
    enqueue(c, corner.previous);
    enqueue(c, corner.next);
}

/* Spikes cover nothing, and would make the corners beside them look like ears, so they go at once. */
static void cut_with_spikes(clipper *c, uint32_t i) {
    for (;;) {
        cut(c, i);
        if (c->remaining < 3) return;
        i = is_spike(c, c->live) ? c->live : c->ring[c->live].previous;
        if (!is_spike(c, i)) return;
    }
}

static bool is_ear(clipper *c, uint32_t i) {
    return is_convex(c, i) && !qp_corner_tree_hits(&c->blockers, ear_at(c, i));
}

/* How a bent polygon is cut decides its surface. Small ones go round from their first corner, as is usual. */
static uint32_t next_ear(clipper *c) {
    for (uint32_t i = c->live, tried = 0; c->is_small && tried < c->remaining; i = c->ring[i].next, tried++)
        if (is_ear(c, i)) return i;
    while (c->queue_head < c->queue_tail && c->blockers.steps_left > 0) {
        const uint32_t ticket = c->queue_head++;
        const uint32_t i = c->queue[ticket];
        if (c->ring[i].cut || c->ring[i].ticket != ticket) continue;
        if (is_ear(c, i)) return i;
    }
    return NO_CORNER;
}

static qp_status clip(clipper *c) {
    const uint32_t count = c->remaining;
    for (uint32_t i = 0; i < count; i++) enqueue(c, i);
    for (uint32_t i = 0; i < count && c->remaining >= 3; i++)
        if (!c->ring[i].cut && is_spike(c, i)) cut_with_spikes(c, i);
    while (c->remaining >= 3) {
        const uint32_t ear = next_ear(c);
        if (c->blockers.steps_left <= 0) return QP_ERR_LIMIT;
        /* An outline that crosses itself may have no ear. Any cut still keeps its edges. */
        cut_with_spikes(c, ear != NO_CORNER ? ear : c->live);
    }
    return QP_OK;
}

static qp_status triangulate_concave(const qp_point *points, qp_triangle *fan, uint32_t count, qp_point normal) {
    clipper c = {.at = qp_calloc(count, sizeof *c.at),
                 .ring = qp_calloc(count, sizeof *c.ring),
                 .queue = qp_calloc(3 * (size_t)count, sizeof *c.queue),
                 .remaining = count,
                 .output = fan,
                 .is_small = count <= SMALL_POLYGON};
    qp_status status = QP_ERR_MEMORY;
    if (!c.at || !c.ring || !c.queue) goto done;
    link_ring(&c, fan);
    project(&c, points, normal);
    if (!qp_corner_tree_init(&c.blockers, c.at, count)) goto done;
    c.blockers.steps_left = (int64_t)WORK_FACTOR * count * (32 - __builtin_clz(count));
    status = clip(&c);
done:
    qp_corner_tree_release(&c.blockers);
    qp_free(c.queue);
    qp_free(c.ring);
    qp_free(c.at);
    return status;
}

qp_status qp_polygon_triangulate(const qp_point *points, qp_triangle *fan, uint32_t corner_count) {
    if (corner_count <= 4) {
        triangulate_quad(points, fan);
        return QP_OK;
    }
    const qp_point normal = fan_normal(points, fan, corner_count - 2);
    if (fan_is_sound(points, fan, corner_count - 2, normal)) return QP_OK;
    return triangulate_concave(points, fan, corner_count, normal);
}
