/* An octree over a closed surface, one level at a time, that knows inside from outside without normals:
 * boundary-state refinement (Liu et al.). */
#ifndef QP_CORE_OCTREE_OCTREE_H
#define QP_CORE_OCTREE_OCTREE_H

#include "core/base/map.h"
#include "core/measure/bvh.h"
#include "core/octree/grid.h"

/* Face 2 * axis is the lower one on that axis, and face 2 * axis + 1 the upper. */
#define QP_FACES 6U

/* The eight children of one cell of the level above. Cell number 8 * group + octant is bit `octant` of a mask, and a
 * set of cells is an array of masks, one for each group. */
typedef struct qp_octree_group {
    uint64_t key;              /* the parent's */
    uint32_t beside[QP_FACES]; /* the group across each face, or QP_NONE */
    uint8_t surface;           /* cells that a triangle touches; the others are empty */
    uint8_t inside;            /* empty cells inside the solid */
    /* For each face of the parent, whether it touches empty space known to be outside, or inside. */
    uint8_t outside_faces, inside_faces;
} qp_octree_group;

/* A zeroed level can be released. */
typedef struct qp_octree_level {
    qp_grid grid;
    qp_octree_group *groups; /* in Morton order */
    size_t group_count;
    qp_map group_by_key;
    uint32_t *first, *facets; /* cell c is touched by facets[first[c] .. first[c + 1]) of the tree of boxes */
    qp_arena arena;
} qp_octree_level;

/* Level 1 of a cube 2^depth wide, which must hold the surface clear of its faces.
 * These two are false when memory ran out. Release `out` either way. */
bool qp_octree_top(qp_octree_level *out, const qp_bvh *surface, unsigned depth, const qp_work *work);
/* The children of the cells in `split`, empty ones too. */
bool qp_octree_refine(qp_octree_level *out, const qp_octree_level *level, const uint8_t *split, const qp_bvh *surface,
                      const qp_work *work);
void qp_octree_release(qp_octree_level *level);

/* Adds to a set the 26 neighbours of its cells. `spare` has room for another set. */
void qp_octree_dilate(const qp_octree_level *level, uint8_t *cells, uint8_t *spare);
/* Sets `cells` to those with all 26 neighbours in the level. */
void qp_octree_interior(const qp_octree_level *level, uint8_t *cells, uint8_t *spare);

static inline bool qp_cell_in(const uint8_t *cells, size_t cell) {
    return cells[cell / 8] >> cell % 8 & 1;
}
static inline void qp_cell_add(uint8_t *cells, size_t cell) {
    cells[cell / 8] |= (uint8_t)(1U << cell % 8);
}

static inline uint64_t qp_octree_key(const qp_octree_level *level, size_t cell) {
    return level->groups[cell / 8].key * 8 + cell % 8;
}

/* The cell that holds p, or QP_NONE. */
static inline uint32_t qp_octree_cell_at(const qp_octree_level *level, qp_vec p) {
    const uint64_t key = qp_grid_key(level->grid, p);
    const uint32_t group = qp_map_get(&level->group_by_key, key / 8);
    return group == QP_NONE ? QP_NONE : group * 8 + (uint32_t)(key % 8);
}

/* The cell across a face, or QP_NONE. */
static inline uint32_t qp_octree_beside(const qp_octree_level *level, uint32_t cell, unsigned face) {
    const uint32_t mirrored = cell ^ (1U << face / 2);
    if ((cell >> face / 2 & 1) != face % 2) return mirrored;
    const uint32_t group = level->groups[cell / 8].beside[face];
    return group == QP_NONE ? QP_NONE : group * 8 + mirrored % 8;
}

#endif
