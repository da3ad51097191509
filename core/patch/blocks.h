/* Cuts a draft into blocks in which threads can collapse edges without meeting. The cuts depend on the draft alone, and
 * lie elsewhere each time. */
#ifndef QP_CORE_PATCH_BLOCKS_H
#define QP_CORE_PATCH_BLOCKS_H

#include "core/patch/draft.h"

#define QP_MOST_BLOCKS 64U
#define QP_NO_BLOCK 0xFFU

typedef struct qp_blocks {
    qp_draft *draft;
    uint32_t *live; /* the vertices that had triangles at the last cut, in order */
    size_t live_count;
    uint8_t *of;
    /* A vertex's block, if all its neighbours are in that too; else QP_NO_BLOCK. Collapses between such vertices touch
     * nothing outside the block, and keep this true. */
    uint8_t *owner;
    size_t count;
    unsigned cuts;
    qp_vec centre;
    bool mirrored[3]; /* cuts are then mirrored too, so as not to undo a symmetry that the codec can use */
} qp_blocks;

/* False when memory ran out. */
bool qp_blocks_make(qp_blocks *out, qp_draft *draft, qp_arena *arena);
/* Into at most `most` blocks, a power of two; fewer if they would be mostly border. */
void qp_blocks_cut(qp_blocks *blocks, size_t most, const qp_work *work);

#endif
