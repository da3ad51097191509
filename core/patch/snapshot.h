/* What was left of a draft's triangles at some time, so that a replay need not start from the original. */
#ifndef QP_CORE_PATCH_SNAPSHOT_H
#define QP_CORE_PATCH_SNAPSHOT_H

#include "core/patch/draft.h"

typedef struct qp_snapshot {
    size_t edits, triangle_count;
    uint32_t *words; /* for each triangle: its number, its features, its vertices, and its indices in each channel */
} qp_snapshot;

typedef QP_ARRAY(qp_snapshot) qp_snapshots;

/* Of a draft that has had `edits` edits. False when memory ran out. */
bool qp_snapshot_take(qp_snapshots *snapshots, const qp_draft *draft, size_t edits, qp_arena *arena);
/* Gives the triangles to a draft of the same original, and leaves its places alone. */
void qp_snapshot_restore(const qp_snapshot *snapshot, qp_draft *draft);

#endif
