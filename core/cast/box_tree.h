/* A binary tree of boxes over items in a fixed order, so that each leaf is a stretch of them. */
#ifndef QP_CORE_CAST_BOX_TREE_H
#define QP_CORE_CAST_BOX_TREE_H

#include "core/base/arena.h"
#include "simd/kernels.h"

/* Node i has the children 2 * i and 2 * i + 1. The root is 1, and the leaves start at `first_leaf`. */
typedef struct qp_box_tree {
    qp_box *boxes;   /* those of empty nodes are inside out */
    uint32_t *order; /* of the items: by size, and then along a space-filling curve */
    size_t count, per_leaf, first_leaf;
} qp_box_tree;

/* False when memory ran out. */
bool qp_box_tree_make(qp_box_tree *out, const qp_box *items, size_t count, size_t per_leaf, qp_arena *arena);

/* The node that follows all below this one, or 0. */
static inline size_t qp_box_tree_skip(size_t node) {
    while (node & 1) node /= 2;
    return node ? node + 1 : 0;
}

static inline bool qp_box_tree_is_empty(const qp_box_tree *tree, size_t node) {
    return tree->boxes[node].lo.v[0] > tree->boxes[node].hi.v[0];
}

/* The first leaf from `node` on that overlaps the box, or 0. */
size_t qp_box_tree_seek(const qp_box_tree *tree, size_t node, const qp_box *box);

/* Where a leaf's stretch of `order` begins. The next one's begins where it ends. */
static inline size_t qp_box_tree_start(const qp_box_tree *tree, size_t leaf) {
    const size_t start = (leaf - tree->first_leaf) * tree->per_leaf;
    return start < tree->count ? start : tree->count;
}

#endif
