/* Takes collapses back, by playing the rest of a history on a new draft. */
#ifndef QP_CORE_PATCH_REPLAY_H
#define QP_CORE_PATCH_REPLAY_H

#include "core/patch/snapshot.h"

typedef struct qp_replay {
    const qp_edit *edits;
    size_t count;
    const qp_snapshots *snapshots; /* along the history */
    uint8_t *banned;               /* for each edit; the caller's */
    qp_draft draft;
    uint32_t *last_edit; /* that each vertex had, or QP_NONE */
} qp_replay;

/* Leaves out the banned edits, and bans those that depend on them. False when memory ran out. Release replay->draft
 * either way. */
bool qp_replay_run(qp_replay *replay, const qp_soup *full, const qp_target *target);
/* Bans the latest edit of any of three vertices, if it is no earlier than `earliest`. */
bool qp_replay_ban(qp_replay *replay, const uint32_t vertices[3], size_t earliest);

#endif
