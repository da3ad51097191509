/* Tells whether a triangle holds any of a changing subset of fixed points in the plane. */
#ifndef QP_PROTO_FORMATS_READING_CORNER_TREE_H
#define QP_PROTO_FORMATS_READING_CORNER_TREE_H

#include <stdbool.h>
#include <stdint.h>

#define QP_PLANE_BITS 61

/* Integers of up to QP_PLANE_BITS bits, so that the tests below are exact and never contradict each other. */
typedef struct qp_plane_point {
    int64_t x, y;
} qp_plane_point;

/* Anticlockwise. */
typedef struct qp_plane_triangle {
    qp_plane_point a, b, c;
} qp_plane_triangle;

__extension__ typedef __int128 qp_plane_product;

/* Positive if `p` is left of the line from `a` to `b`. */
static inline qp_plane_product qp_plane_turn(qp_plane_point a, qp_plane_point b, qp_plane_point p) {
    return (qp_plane_product)(b.x - a.x) * (p.y - a.y) - (qp_plane_product)(b.y - a.y) * (p.x - a.x);
}

/* Positive if the step from `b` to `p` goes on in the direction of that from `a` to `b`. */
static inline qp_plane_product qp_plane_advance(qp_plane_point a, qp_plane_point b, qp_plane_point p) {
    return (qp_plane_product)(b.x - a.x) * (p.x - b.x) + (qp_plane_product)(b.y - a.y) * (p.y - b.y);
}

typedef struct qp_corner_tree {
    struct qp_corner_slot *slots; /* the points in Morton order */
    uint32_t *slot_of;
    struct qp_corner_box *boxes; /* round the members below each node; node i has the children 2i and 2i + 1 */
    uint32_t count, first_leaf;
    int64_t steps_left; /* the caller's to set; searches count it down */
} qp_corner_tree;

/* The subset starts empty. False if memory ran out; release the tree either way. */
bool qp_corner_tree_init(qp_corner_tree *tree, const qp_plane_point *points, uint32_t count);
void qp_corner_tree_release(qp_corner_tree *tree);

void qp_corner_tree_set(qp_corner_tree *tree, uint32_t point, bool member);

/* Whether a member lies in `triangle` or on its edges. Those at its very corners do not count. */
bool qp_corner_tree_hits(qp_corner_tree *tree, qp_plane_triangle triangle);

#endif
