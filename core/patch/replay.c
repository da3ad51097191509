#include "core/patch/replay.h"

/* Goes straight to the last snapshot before the first ban. Returns the edits that this stands for. */
static uint32_t skip_ahead(qp_replay *replay) {
    size_t unbanned = 0, known = replay->snapshots->count;
    while (unbanned < replay->count && !replay->banned[unbanned]) unbanned++;
    while (known > 0 && replay->snapshots->items[known - 1].edits > unbanned) known--;
    if (known == 0) return 0;
    const qp_snapshot *snapshot = &replay->snapshots->items[known - 1];
    qp_snapshot_restore(snapshot, &replay->draft);
    for (uint32_t i = 0; i < snapshot->edits; i++) {
        replay->draft.at[replay->edits[i].kept] = replay->edits[i].at;
        replay->last_edit[replay->edits[i].kept] = i;
    }
    return (uint32_t)snapshot->edits;
}

bool qp_replay_run(qp_replay *replay, const qp_soup *full, const qp_target *target) {
    qp_draft *draft = &replay->draft;
    qp_draft_release(draft);
    if (!qp_draft_make(draft, full, target)) return false;
    replay->last_edit = QP_ALLOC(&draft->arena, uint32_t, full->points.count);
    bool *stopped = QP_ZEROS(&draft->arena, bool, full->points.count);
    if (draft->arena.failed) return false;
    memset(replay->last_edit, 0xFF, full->points.count * sizeof *replay->last_edit);
    for (uint32_t i = skip_ahead(replay); i < replay->count; i++) {
        const qp_edit *edit = &replay->edits[i];
        qp_fan fan;
        if (replay->banned[i] || stopped[edit->gone] || stopped[edit->kept] ||
            !qp_fan_open(draft, edit->gone, edit->kept, &fan)) {
            replay->banned[i] = stopped[edit->gone] = stopped[edit->kept] = true;
            continue;
        }
        qp_fan_close(draft, &fan, edit->at);
        draft->triangle_count -= fan.dying_count;
        replay->last_edit[edit->kept] = i;
    }
    return true;
}

bool qp_replay_ban(qp_replay *replay, const uint32_t vertices[3], size_t earliest) {
    uint32_t latest = QP_NONE;
    for (size_t k = 0; k < 3; k++) {
        const uint32_t edit = replay->last_edit[vertices[k]];
        if (edit != QP_NONE && edit >= earliest && (latest == QP_NONE || edit > latest)) latest = edit;
    }
    if (latest != QP_NONE) replay->banned[latest] = true;
    return latest != QP_NONE;
}
