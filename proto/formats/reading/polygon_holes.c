/* Holes are joined from right to left, each from its rightmost corner to the nearest corner that it sees further right.
 * Such a slit cannot meet a hole that is still to come. */
#include "proto/formats/reading/polygon_holes.h"

#include <string.h>

#include "core/base/error.h"
#include "core/mesh/point.h"

typedef struct flat_point {
    double x, y;
} flat_point;

typedef struct hole {
    uint32_t first, size;
    uint32_t rightmost; /* from `first` */
    double reach;       /* that corner's x */
} hole;

typedef struct joiner {
    flat_point *at; /* for each point, seen so that the outline runs anticlockwise */
    qp_indices *polygon;
    int64_t *steps_left;
} joiner;

static double turn(flat_point a, flat_point b, flat_point p) {
    return (b.x - a.x) * (p.y - a.y) - (b.y - a.y) * (p.x - a.x);
}

static bool coincide(flat_point a, flat_point b) {
    return a.x == b.x && a.y == b.y;
}

/* False if a coordinate is not finite. */
static bool flatten(const qp_rings *rings, flat_point *at) {
    const qp_point *points = rings->points.items;
    qp_point normal = {{0}};
    for (uint32_t i = 2; i < rings->sizes.items[0]; i++)
        normal = qp_point_step(normal, qp_triangle_normal(points, (qp_triangle){{0, i - 1, i}}), 1.0);
    size_t axis = 0;
    for (size_t k = 1; k < 3; k++)
        if (fabs(normal.v[k]) > fabs(normal.v[axis])) axis = k;
    for (size_t i = 0; i < rings->points.count; i++) {
        const qp_point p = qp_point_sub(points[i], points[0]);
        at[i] = (flat_point){p.v[(axis + 1) % 3], normal.v[axis] < 0.0 ? -p.v[(axis + 2) % 3] : p.v[(axis + 2) % 3]};
        if (!isfinite(at[i].x) || !isfinite(at[i].y)) return false;
    }
    return true;
}

static flat_point corner_at(const joiner *j, size_t place) {
    return j->at[j->polygon->items[place % j->polygon->count]];
}

/* Whether a slit from `from` comes to this corner on the polygon's inside. */
static bool opens_towards(const joiner *j, size_t place, flat_point from) {
    const flat_point before = corner_at(j, place + j->polygon->count - 1);
    const flat_point corner = corner_at(j, place);
    const flat_point after = corner_at(j, place + 1);
    const bool left_of_first = turn(before, corner, from) > 0.0;
    const bool left_of_second = turn(corner, after, from) > 0.0;
    return turn(before, corner, after) > 0.0 ? left_of_first && left_of_second : left_of_first || left_of_second;
}

static bool is_clear(const joiner *j, flat_point from, flat_point to) {
    for (size_t place = 0; place < j->polygon->count; place++) {
        const flat_point a = corner_at(j, place);
        const flat_point b = corner_at(j, place + 1);
        if (coincide(a, to) || coincide(b, to)) continue;
        if (turn(from, to, a) * turn(from, to, b) <= 0.0 && turn(a, b, from) * turn(a, b, to) < 0.0) return false;
    }
    return true;
}

/* A corner to try, in the order of distance and then of place. */
typedef struct candidate {
    double distance;
    size_t place;
} candidate;

static bool precedes(candidate a, candidate b) {
    return a.distance < b.distance || (a.distance == b.distance && a.place < b.place);
}

static qp_status find_slit(const joiner *j, flat_point from, size_t *found) {
    for (candidate tried = {-1.0, 0}; *j->steps_left > 0; *j->steps_left -= 2 * (int64_t)j->polygon->count) {
        candidate best = {INFINITY, 0};
        for (size_t place = 0; place < j->polygon->count; place++) {
            const flat_point to = corner_at(j, place);
            const candidate each = {(to.x - from.x) * (to.x - from.x) + (to.y - from.y) * (to.y - from.y), place};
            if (precedes(tried, each) && precedes(each, best) &&
                (coincide(to, from) || (to.x > from.x && opens_towards(j, place, from))))
                best = each;
        }
        if (isinf(best.distance)) return QP_ERR_BAD_INPUT;
        tried = best;
        *found = best.place;
        if (is_clear(j, from, corner_at(j, best.place))) return QP_OK;
    }
    return QP_ERR_LIMIT;
}

/* Room is reserved. */
static qp_status join(const joiner *j, hole h) {
    const flat_point *at = j->at + h.first;
    size_t place = 0;
    QP_TRY(find_slit(j, at[h.rightmost], &place));
    *j->steps_left -= 2 * (int64_t)j->polygon->count;
    double area = 0.0;
    for (uint32_t i = 2; i < h.size; i++) area += turn(at[0], at[i - 1], at[i]);
    uint32_t *slit = j->polygon->items + place;
    memmove(slit + h.size + 2, slit, (j->polygon->count - place) * sizeof *slit);
    for (uint32_t i = 0; i <= h.size; i++)
        slit[1 + i] = h.first + (h.rightmost + (area < 0.0 ? i : h.size - i)) % h.size;
    j->polygon->count += h.size + 2;
    return QP_OK;
}

static int rightmost_first(const void *a, const void *b) {
    const hole *one = a;
    const hole *other = b;
    if (one->reach != other->reach) return one->reach > other->reach ? -1 : 1;
    return one->first < other->first ? -1 : one->first > other->first;
}

static qp_status join_all(const joiner *j, const qp_rings *rings, hole *holes) {
    if (rings->sizes.items[0] < 3 || !flatten(rings, j->at)) return QP_ERR_BAD_INPUT;
    size_t count = 0;
    for (uint32_t r = 1, first = rings->sizes.items[0]; r < rings->sizes.count; first += rings->sizes.items[r++]) {
        hole h = {first, rings->sizes.items[r], 0, -INFINITY};
        for (uint32_t i = 0; i < h.size; i++)
            if (j->at[first + i].x > h.reach) h = (hole){first, h.size, i, j->at[first + i].x};
        if (h.size >= 3) holes[count++] = h;
    }
    qsort(holes, count, sizeof *holes, rightmost_first);
    j->polygon->count = rings->sizes.items[0];
    for (uint32_t i = 0; i < j->polygon->count; i++) j->polygon->items[i] = i;
    for (size_t i = 0; i < count; i++) QP_TRY(join(j, holes[i]));
    return QP_OK;
}

qp_status qp_polygon_join_holes(const qp_rings *rings, int64_t *steps_left, qp_indices *polygon) {
    const joiner j = {qp_calloc(rings->points.count + 1, sizeof *j.at), polygon, steps_left};
    hole *holes = qp_calloc(rings->sizes.count, sizeof *holes);
    const bool has_room = j.at && holes && QP_RESERVE(polygon, rings->points.count + 2 * rings->sizes.count);
    const qp_status status = has_room ? join_all(&j, rings, holes) : QP_ERR_MEMORY;
    qp_free(j.at);
    qp_free(holes);
    return status;
}
