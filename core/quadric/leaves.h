/* The octree traversal of a function: cells are split where its surface needs them, and each leaf keeps one value. */
#ifndef QP_CORE_QUADRIC_LEAVES_H
#define QP_CORE_QUADRIC_LEAVES_H

#include "core/base/map.h"
#include "core/quadric/evaluate.h"

#define QP_LEAVES_MAX_GROUPS (1U << 24)

enum { QP_SIGN_INSIDE = 1, QP_SIGN_OUTSIDE = 2, QP_SIGN_BOTH = 3 };

/* Eight sibling cells. Cell number 8 * group + octant rises with depth. */
typedef struct qp_leaf_group {
    qp_vec centre; /* the parent's */
    float width;   /* of each cell */
    float value[QP_LANES];
    uint32_t below[QP_LANES]; /* the group that divides a cell, or 0 for a leaf */
    uint8_t signs[QP_LANES];  /* of the leaves in a cell */
} qp_leaf_group;

/* Group 0 divides the cube. Cells on the cube's faces are outside, so the surface is closed whatever the function. */
typedef QP_ARRAY(qp_leaf_group) qp_leaves;

/* The marks of a field, spread to the cells around them and to those cells' ancestors. */
typedef struct qp_marked {
    qp_map strength_by_cell;
    qp_grid grid;
    size_t count;
} qp_marked;

bool qp_marked_make(qp_marked *marked, const qp_mark *marks, size_t count, qp_grid grid, qp_arena *arena);
/* The strongest mark that touches the cell of the given width around p; 0 for none. */
uint32_t qp_marked_strength(const qp_marked *marked, qp_vec p, float width);

/* Splits until a leaf's flat piece of surface is off by about `flatness` at most. Free `out` even on failure. */
qp_status qp_leaves_build(qp_leaves *out, const qp_function *function, const qp_marked *marked, float flatness,
                          const qp_work *work);

static inline qp_vec qp_leaf_centre(const qp_leaf_group *groups, uint32_t cell) {
    const qp_leaf_group *group = &groups[cell / 8];
    const qp_vec side = {{cell & 1 ? 0.5F : -0.5F, cell & 2 ? 0.5F : -0.5F, cell & 4 ? 0.5F : -0.5F}};
    return qp_step(group->centre, side, group->width);
}

#endif
