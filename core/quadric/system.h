/* One level's sparse system, laid out for the kernels. The matrix is never stored: a column is a list of packets of
 * rows, and its entries are recomputed from their positions. */
#ifndef QP_CORE_QUADRIC_SYSTEM_H
#define QP_CORE_QUADRIC_SYSTEM_H

#include "core/octree/octree.h"
#include "core/quadric/rows.h"

#define QP_COLOURS 8U

typedef struct qp_unknown {
    qp_vec centre;
    float factor;
    uint32_t cell;
    uint32_t first, count; /* of its block's `packets` */
    int32_t given_steps;   /* the factor that the field already has there */
} qp_unknown;

/* The unknowns of a cube of cells. Blocks of one colour share no packet, so they can be solved side by side. */
typedef struct qp_block {
    uint32_t first_group, end_group;
    qp_unknown *unknowns;
    size_t count;
    qp_indices packets;
} qp_block;

typedef struct qp_system {
    qp_rows8 *packets;
    uint8_t *strict; /* the lanes of each packet */
    size_t packet_count;
    qp_unknown *unknowns; /* in Morton order */
    size_t unknown_count;
    qp_block *blocks; /* by colour */
    uint32_t colour_starts[QP_COLOURS + 1];
    size_t longest_column;
    float sharpness;
    qp_arena arena;
} qp_system;

/* `unknown` is a set of the level's cells. False when memory ran out. Release `out` either way. */
bool qp_system_build(qp_system *out, const qp_octree_level *level, const uint8_t *unknown, const qp_rows *rows,
                     const qp_work *work);
void qp_system_release(qp_system *system);

#endif
