/* Goes up an octree to find where regions can start. At each level, the triangles of a cell that hang together without
 * a crease are solved for one quadric. */
#ifndef QP_CORE_SEGMENT_SEEDS_H
#define QP_CORE_SEGMENT_SEEDS_H

#include "core/method.h"
#include "core/segment/shell.h"

typedef struct qp_seed {
    qp_tract tract; /* a larger cell's holds those of its children */
    double area;
    double rms; /* of the best quadric */
} qp_seed;

/* The largest first. After the cells' come the single triangles, with an `rms` of 0. They belong to the arena. */
typedef struct qp_seeds {
    qp_seed *items;
    size_t count;
} qp_seeds;

/* Adds the solves and their time to each of QP_MOST_LEVELS. False when memory ran out. */
bool qp_find_seeds(const qp_shell *shell, qp_seeds *out, qp_level_facts *levels, const qp_work *work, qp_arena *arena);

#endif
