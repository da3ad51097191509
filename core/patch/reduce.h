/* Collapses a draft's edges, cheapest first, as far as a gauge allows. */
#ifndef QP_CORE_PATCH_REDUCE_H
#define QP_CORE_PATCH_REDUCE_H

#include "core/patch/blocks.h"
#include "core/patch/gauge.h"
#include "core/patch/planes.h"
#include "core/patch/snapshot.h"

typedef QP_ARRAY(qp_edit) qp_history;

/* A zeroed one can be released. */
typedef struct qp_reducer {
    qp_draft draft;
    qp_gauge gauge;
    qp_blocks blocks;
    qp_history history;
    qp_snapshots snapshots;
    qp_planes *planes; /* of each vertex: those of the original that it stands for */
    /* Times are lengths of the history, as the block in which the edit was made knew it. */
    uint32_t *changed; /* when each vertex last moved or went */
    uint32_t *stirred; /* and when a triangle of it last changed */
    int improvements;  /* how often a near miss is tried again from a better place */
    qp_arena arena;
} qp_reducer;

/* `out` must not move afterwards. False when memory ran out. */
bool qp_reducer_make(qp_reducer *out, const qp_soup *full, const qp_target *target, const qp_bvh *original,
                     const qp_work *work);
void qp_reducer_release(qp_reducer *reducer);

/* Goes on from where it is, under the gauge's present limits. */
qp_status qp_reduce(qp_reducer *reducer, unsigned passes, qp_work *work);

#endif
