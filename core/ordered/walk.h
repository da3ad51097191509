/* The order in which values are coded, and what the triangles then say about each. */
#ifndef QP_CORE_ORDERED_WALK_H
#define QP_CORE_ORDERED_WALK_H

#include "core/mesh/corners.h"

typedef struct qp_walk {
    const uint32_t *vertex; /* at each corner */
    size_t triangle_count, count;
    qp_fans fans;
    uint32_t *across;  /* for the edge that leaves each corner: the same edge in another triangle, or QP_NONE */
    uint8_t *diagonal; /* for each such edge: whether it is inside a polygon */
    uint32_t *order, *rank;
} qp_walk;

enum { QP_MOST_NEIGHBOURS = 8, QP_MOST_WINGS = 4 };

/* Three earlier vertices: an edge of one of the vertex's triangles, and the tip of the triangle beyond it. The vertex
 * is expected at plus[0] + plus[1] - tip. */
typedef struct qp_wing {
    uint32_t edge[2], tip, plus[2];
} qp_wing;

typedef struct qp_surroundings {
    uint32_t neighbour[QP_MOST_NEIGHBOURS]; /* earlier ones */
    qp_wing wing[QP_MOST_WINGS];
    unsigned neighbour_count, wing_count;
    bool in_polygon; /* the wings are within the vertex's own polygons, and so are far more exact */
} qp_surroundings;

/* `vertex`, `triangle_count` and `count` are set. False when memory ran out. */
bool qp_walk_init(qp_walk *walk, const uint8_t *joined, qp_arena *arena);
/* Orders the vertices by first mention in `wanted`, which may be NULL for 0, 1, 2, ... Any others follow. */
void qp_walk_in_order(qp_walk *walk, const uint32_t *wanted, size_t wanted_count);
/* Orders them breadth first across edges. `queue` has room for an entry for each triangle, and `seen` for a byte. */
void qp_walk_across_edges(qp_walk *walk, uint32_t *queue, uint8_t *seen);
void qp_walk_look_around(const qp_walk *walk, uint32_t vertex, qp_surroundings *around);

#endif
