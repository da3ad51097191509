/* The cube that an octree divides: 2^depth units wide, around the origin. Cells at `depth` are one unit wide. */
#ifndef QP_CORE_OCTREE_GRID_H
#define QP_CORE_OCTREE_GRID_H

#include "core/base/morton.h"
#include "simd/kernels.h"

/* One level of it. Widths and centres are exact in single precision. */
typedef struct qp_grid {
    unsigned level;
    float width; /* of a cell */
    float half;  /* of the cube */
} qp_grid;

static inline qp_grid qp_grid_at(unsigned depth, unsigned level) {
    const float side = (float)(1U << depth);
    return (qp_grid){level, side / (float)(1U << level), 0.5F * side};
}

static inline qp_grid qp_grid_finer(qp_grid grid) {
    return (qp_grid){grid.level + 1, 0.5F * grid.width, grid.half};
}
static inline qp_grid qp_grid_coarser(qp_grid grid) {
    return (qp_grid){grid.level - 1, 2.0F * grid.width, grid.half};
}

static inline qp_vec qp_grid_centre(qp_grid grid, uint64_t key) {
    qp_vec centre;
    for (unsigned axis = 0; axis < 3; axis++)
        centre.v[axis] = ((float)qp_morton_coordinate(key, axis) + 0.5F) * grid.width - grid.half;
    return centre;
}

/* The cell that holds p, or the nearest one. */
static inline uint64_t qp_grid_key(qp_grid grid, qp_vec p) {
    const float last = (float)((1U << grid.level) - 1), per_unit = 1.0F / grid.width;
    uint32_t cell[3];
    for (size_t axis = 0; axis < 3; axis++)
        cell[axis] = (uint32_t)qp_clamp((p.v[axis] + grid.half) * per_unit, 0, last);
    return qp_morton(cell[0], cell[1], cell[2]);
}

/* Whether the cell around `centre` touches the cube's faces. */
static inline bool qp_grid_on_border(qp_grid grid, qp_vec centre) {
    return qp_max(qp_max(fabsf(centre.v[0]), fabsf(centre.v[1])), fabsf(centre.v[2])) > grid.half - grid.width;
}

/* The centres of the eight cubes of side `width` that meet at `centre`. */
static inline void qp_octant_centres(qp_vec centre, float width, qp_points8 *out) {
    static const qp_points8 signs = {
        {{-1, 1, -1, 1, -1, 1, -1, 1}, {-1, -1, 1, 1, -1, -1, 1, 1}, {-1, -1, -1, -1, 1, 1, 1, 1}}};
    for (size_t axis = 0; axis < 3; axis++)
        for (size_t o = 0; o < QP_LANES; o++) out->v[axis][o] = centre.v[axis] + signs.v[axis][o] * (0.5F * width);
}

#endif
