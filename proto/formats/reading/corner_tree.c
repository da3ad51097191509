#include "proto/formats/reading/corner_tree.h"

#include <stdlib.h>

#include "core/base/memory.h"

enum { LEAF_SIZE = 8, MAX_DEPTH = 32 };

typedef struct qp_corner_slot {
    qp_plane_point at;
    uint64_t key;
    uint32_t point;
    bool member;
} slot;

typedef struct qp_corner_box {
    qp_plane_point low, high;
} box;

static const box EMPTY_BOX = {{INT64_MAX, INT64_MAX}, {INT64_MIN, INT64_MIN}};

static box merge(box a, box b) {
    return (box){{a.low.x < b.low.x ? a.low.x : b.low.x, a.low.y < b.low.y ? a.low.y : b.low.y},
                 {a.high.x > b.high.x ? a.high.x : b.high.x, a.high.y > b.high.y ? a.high.y : b.high.y}};
}

static box include(box b, qp_plane_point p) {
    return merge(b, (box){p, p});
}

/* The position of `value` in its range as 32 bits, with a zero after each. */
static uint64_t spread_bits(int64_t value, int64_t low, int64_t high) {
    uint64_t bits = (uint64_t)((value - low) / ((high - low) / UINT32_MAX + 1));
    bits = (bits | bits << 16) & 0x0000FFFF0000FFFFU;
    bits = (bits | bits << 8) & 0x00FF00FF00FF00FFU;
    bits = (bits | bits << 4) & 0x0F0F0F0F0F0F0F0FU;
    bits = (bits | bits << 2) & 0x3333333333333333U;
    return (bits | bits << 1) & 0x5555555555555555U;
}

static int compare_slots(const void *left, const void *right) {
    const slot *a = left;
    const slot *b = right;
    if (a->key != b->key) return a->key < b->key ? -1 : 1;
    return (a->point > b->point) - (a->point < b->point);
}

static void sort_points(qp_corner_tree *tree, const qp_plane_point *points) {
    box all = EMPTY_BOX;
    for (uint32_t i = 0; i < tree->count; i++) all = include(all, points[i]);
    for (uint32_t i = 0; i < tree->count; i++) {
        const uint64_t x = spread_bits(points[i].x, all.low.x, all.high.x);
        const uint64_t y = spread_bits(points[i].y, all.low.y, all.high.y);
        tree->slots[i] = (slot){.at = points[i], .key = x << 1 | y, .point = i};
    }
    qsort(tree->slots, tree->count, sizeof *tree->slots, compare_slots);
    for (uint32_t i = 0; i < tree->count; i++) tree->slot_of[tree->slots[i].point] = i;
}

bool qp_corner_tree_init(qp_corner_tree *tree, const qp_plane_point *points, uint32_t count) {
    uint32_t leaves = 1;
    while (leaves * LEAF_SIZE < count) leaves *= 2;
    *tree = (qp_corner_tree){.slots = qp_calloc((size_t)leaves * LEAF_SIZE, sizeof *tree->slots),
                             .slot_of = qp_calloc(count, sizeof *tree->slot_of),
                             .boxes = qp_calloc(2 * (size_t)leaves, sizeof *tree->boxes),
                             .count = count,
                             .first_leaf = leaves};
    if (!tree->slots || !tree->slot_of || !tree->boxes) return false;
    for (uint32_t node = 0; node < 2 * leaves; node++) tree->boxes[node] = EMPTY_BOX;
    sort_points(tree, points);
    return true;
}

void qp_corner_tree_release(qp_corner_tree *tree) {
    qp_free(tree->slots);
    qp_free(tree->slot_of);
    qp_free(tree->boxes);
    *tree = (qp_corner_tree){0};
}

static const slot *slots_of_leaf(const qp_corner_tree *tree, size_t node) {
    return tree->slots + (node - tree->first_leaf) * LEAF_SIZE;
}

void qp_corner_tree_set(qp_corner_tree *tree, uint32_t point, bool member) {
    const uint32_t position = tree->slot_of[point];
    if (tree->slots[position].member == member) return;
    tree->slots[position].member = member;

    size_t node = tree->first_leaf + position / LEAF_SIZE;
    const slot *slots = slots_of_leaf(tree, node);
    box bounds = EMPTY_BOX;
    for (int i = 0; i < LEAF_SIZE; i++)
        if (slots[i].member) bounds = include(bounds, slots[i].at);
    tree->boxes[node] = bounds;
    for (node /= 2; node > 0; node /= 2) tree->boxes[node] = merge(tree->boxes[2 * node], tree->boxes[2 * node + 1]);
}

static bool reaches_left_of(const box *b, qp_plane_point from, qp_plane_point to) {
    const qp_plane_point leftmost = {to.y > from.y ? b->low.x : b->high.x, to.x > from.x ? b->high.y : b->low.y};
    return qp_plane_turn(from, to, leftmost) >= 0;
}

/* `bounds` is the box round `t`. */
static bool touches(const box *b, const qp_plane_triangle *t, const box *bounds) {
    return b->low.x <= bounds->high.x && b->high.x >= bounds->low.x && b->low.y <= bounds->high.y &&
           b->high.y >= bounds->low.y && reaches_left_of(b, t->c, t->a) && reaches_left_of(b, t->a, t->b) &&
           reaches_left_of(b, t->b, t->c);
}

static bool coincide(qp_plane_point a, qp_plane_point b) {
    return a.x == b.x && a.y == b.y;
}

static bool leaf_hits(const slot *slots, const qp_plane_triangle *t, const box *bounds) {
    for (int i = 0; i < LEAF_SIZE; i++) {
        const qp_plane_point p = slots[i].at;
        if (!slots[i].member || coincide(p, t->a) || coincide(p, t->b) || coincide(p, t->c)) continue;
        if (touches(&(box){p, p}, t, bounds)) return true;
    }
    return false;
}

bool qp_corner_tree_hits(qp_corner_tree *tree, qp_plane_triangle triangle) {
    const box bounds = include(include((box){triangle.a, triangle.a}, triangle.b), triangle.c);
    uint32_t pending[MAX_DEPTH] = {1};
    for (size_t count = 1; count > 0; tree->steps_left--) {
        const uint32_t node = pending[--count];
        if (!touches(&tree->boxes[node], &triangle, &bounds)) continue;
        if (node < tree->first_leaf) {
            pending[count++] = 2 * node + 1;
            pending[count++] = 2 * node;
        } else if (leaf_hits(slots_of_leaf(tree, node), &triangle, &bounds)) {
            return true;
        }
    }
    return false;
}
