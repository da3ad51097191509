/* Collapses a draft's edges, cheapest first, as far as a gauge allows, and can take collapses back. */
#ifndef QP_CORE_PATCH_REDUCE_H
#define QP_CORE_PATCH_REDUCE_H

#include "core/patch/gauge.h"
#include "core/patch/planes.h"

typedef QP_ARRAY(qp_edit) qp_history;

typedef struct qp_offer {
    float cost;
    uint32_t a, b;
    uint32_t made; /* the length of the history then */
} qp_offer;

/* A zeroed one can be released. */
typedef struct qp_reducer {
    qp_draft draft;
    qp_gauge gauge;
    qp_history history;
    qp_planes *planes; /* of each vertex: those of the original that it stands for */
    uint32_t *changed; /* the length of the history when each vertex last moved or went */
    uint32_t *stirred; /* and when a triangle of it last changed */
    QP_ARRAY(qp_offer) heap;
    bool sweeping;    /* collapses then make no offers */
    int improvements; /* how often a near miss is tried again from a better place */
    qp_arena arena;
} qp_reducer;

/* `out` must not move afterwards. False when memory ran out. */
bool qp_reducer_make(qp_reducer *out, const qp_soup *full, const qp_target *target, const qp_bvh *original);
void qp_reducer_release(qp_reducer *reducer);

/* Goes on from where it is, under the gauge's present limits. */
qp_status qp_reduce(qp_reducer *reducer, unsigned passes, qp_work *work);

/* Some of a history, played on a new draft. */
typedef struct qp_replay {
    const qp_edit *edits;
    size_t count;
    uint8_t *banned; /* for each edit; the caller's */
    qp_draft draft;
    uint32_t *last_edit; /* that each vertex had, or QP_NONE */
} qp_replay;

/* Leaves out the banned edits, and bans those that depend on them. False when memory ran out. Release replay->draft
 * either way. */
bool qp_replay_run(qp_replay *replay, const qp_soup *full, const qp_target *target);
/* Bans the latest edit of any of three vertices, if it is no earlier than `earliest`. */
bool qp_replay_ban(qp_replay *replay, const uint32_t vertices[3], size_t earliest);

#endif
