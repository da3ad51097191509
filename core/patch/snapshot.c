#include "core/patch/snapshot.h"

bool qp_snapshot_take(qp_snapshots *snapshots, const qp_draft *draft, size_t edits, qp_arena *arena) {
    const size_t channels = draft->full->channel_count;
    uint32_t *word = QP_ALLOC(arena, uint32_t, draft->triangle_count * (5 + 3 * channels));
    if (!word || !QP_PUSH(snapshots, (qp_snapshot){edits, draft->triangle_count, word})) return false;
    for (uint32_t corner = 0; corner < 3 * draft->full->triangles.count; corner += 3) {
        if (draft->vertex[corner] == QP_NONE) continue;
        *word++ = corner / 3;
        *word = 0;
        memcpy(word++, draft->feature + corner, 3);
        for (size_t c = 0; c <= channels; c++, word += 3)
            memcpy(word, (c ? draft->index[c - 1] : draft->vertex) + corner, 3 * sizeof *word);
    }
    return true;
}

void qp_snapshot_restore(const qp_snapshot *snapshot, qp_draft *draft) {
    memset(draft->vertex, 0xFF, 3 * draft->full->triangles.count * sizeof *draft->vertex);
    const uint32_t *word = snapshot->words;
    for (size_t t = 0; t < snapshot->triangle_count; t++) {
        const uint32_t corner = 3 * *word++;
        memcpy(draft->feature + corner, word++, 3);
        for (size_t c = 0; c <= draft->full->channel_count; c++, word += 3)
            memcpy((c ? draft->index[c - 1] : draft->vertex) + corner, word, 3 * sizeof *word);
    }
    draft->triangle_count = snapshot->triangle_count;
    qp_draft_link(draft);
}
