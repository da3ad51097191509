/* Works in rounds. Each cuts the draft into blocks anew, and gives every block the offers that lie inside it and are
 * among the cheaper of all; the others wait. That stays close to one heap's order, on any number of threads. */
#include "core/patch/reduce.h"

#include <stdlib.h>

#include "core/base/chunks.h"
#include "core/patch/hand.h"

/* Sweeps stop at this many triangles. They undo a model's mirror symmetry, which the heap keeps and the codec uses, so
 * the lower figure is for when speed matters most. */
enum { SWEEPS = 16, LEAST_TO_SWEEP = 200000, LEAST_TO_SWEEP_IN_HASTE = 8000 };
/* In cubed tolerances, as costs are. */
#define SWEEP_CEILING 0.03

/* In lattice steps. */
#define WALL_HEIGHT 4

/* A round takes up the offers that cost no more than the CHEAPER-th of so many samples. */
enum { SAMPLES = 128, CHEAPER = 76 };

/* ---- Set-up ---- */

static void add_planes(qp_reducer *r, uint32_t t) {
    const qp_surface *surface = &r->draft.target->surface;
    const qp_facet facet = qp_surface_facet(surface, t);
    const qp_point normal = qp_point_of_vec(qp_facet_normal(&facet)), unit = qp_point_unit(normal);
    for (uint32_t k = 0; k < 3; k++) {
        const qp_point start = qp_point_of_vec(facet.corner[k]);
        qp_planes *own = &r->planes[r->draft.vertex[3 * t + k]];
        qp_planes_add(own, unit, qp_point_dot(unit, start), qp_point_length(normal) / 6);
        if (!r->draft.feature[3 * t + k]) continue;
        /* A wall along a feature keeps its vertices on it. */
        const qp_point edge = qp_point_sub(qp_point_of_vec(facet.corner[(k + 1) % 3]), start),
                       wall = qp_point_unit(qp_point_cross(edge, unit));
        const double weight = WALL_HEIGHT * qp_point_length(edge);
        qp_planes_add(own, wall, qp_point_dot(wall, start), weight);
        qp_planes_add(&r->planes[r->draft.vertex[qp_next_corner(3 * t + k)]], wall, qp_point_dot(wall, start), weight);
    }
}

static qp_status find_planes(void *user, const qp_work *work) {
    qp_reducer *r = user;
    const qp_soup *full = r->draft.full;
    r->planes = QP_ZEROS(&r->arena, qp_planes, full->points.count);
    if (!r->planes) return QP_FAIL_MEMORY(work->err);
    for (uint32_t t = 0; t < full->triangles.count; t++) add_planes(r, t);
    return QP_OK;
}

static qp_status set_pegs(void *user, const qp_work *work) {
    qp_reducer *r = user;
    return qp_gauge_make(&r->gauge, &r->draft, r->gauge.original) ? QP_OK : QP_FAIL_MEMORY(work->err);
}

bool qp_reducer_make(qp_reducer *out, const qp_soup *full, const qp_target *target, const qp_bvh *original,
                     const qp_work *work) {
    *out = (qp_reducer){.gauge.original = original};
    out->changed = QP_ZEROS(&out->arena, uint32_t, full->points.count);
    out->stirred = QP_ZEROS(&out->arena, uint32_t, full->points.count);
    return qp_draft_make(&out->draft, full, target) && qp_blocks_make(&out->blocks, &out->draft, &out->arena) &&
           qp_run_both(find_planes, set_pegs, out, full->triangles.count, work) == QP_OK;
}

void qp_reducer_release(qp_reducer *reducer) {
    qp_gauge_release(&reducer->gauge);
    qp_draft_release(&reducer->draft);
    qp_free(reducer->history.items);
    qp_free(reducer->snapshots.items);
    qp_arena_release(&reducer->arena);
    *reducer = (qp_reducer){0};
}

/* ---- Rounds ---- */

typedef struct table {
    qp_reducer *reducer;
    qp_work *work;
    qp_offers waiting;
    qp_hand hands[QP_MOST_BLOCKS];
} table;

static bool collect(table *t, qp_hand *hand) {
    qp_history *history = &t->reducer->history;
    if (!QP_RESERVE(history, history->count + hand->edits.count)) return false;
    for (size_t i = 0; i < hand->edits.count; i++) history->items[history->count++] = hand->edits.items[i];
    for (size_t i = 0; i < hand->later.count; i++)
        if (qp_offer_stands(t->reducer, hand->later.items[i]) && !QP_PUSH(&t->waiting, hand->later.items[i]))
            return false;
    t->reducer->draft.triangle_count -= hand->triangles_gone;
    qp_hand_release(hand);
    *hand = (qp_hand){0};
    return true;
}

static void seat(table *t, qp_hand *hand, float ceiling, bool sweeping) {
    hand->reducer = t->reducer;
    hand->trial.gauge = &t->reducer->gauge;
    hand->ceiling = ceiling;
    hand->sweeping = sweeping;
}

/* Each time that half is left. */
static bool keep_snapshot(qp_reducer *r) {
    const size_t last = r->snapshots.count ? r->snapshots.items[r->snapshots.count - 1].triangle_count
                                           : 2 * r->draft.full->triangles.count / 3;
    return 2 * r->draft.triangle_count >= last ||
           qp_snapshot_take(&r->snapshots, &r->draft, r->history.count, &r->arena);
}

static bool play_round(table *t, float ceiling, bool sweeping) {
    const size_t count = t->reducer->blocks.count;
    bool done = true;
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(t->work, count, 1)) reduction(&& : done)
    for (size_t b = 0; b < count; b++) {
        QP_CHARGE_TO(t->work->ledger);
        seat(t, &t->hands[b], ceiling, sweeping);
        done = done && (sweeping ? qp_hand_sweep(&t->hands[b]) : qp_hand_play(&t->hands[b]));
    }
    size_t kept = 0;
    for (size_t i = 0; i < t->waiting.count; i++) {
        t->waiting.items[kept] = t->waiting.items[i];
        kept += qp_offer_stands(t->reducer, t->waiting.items[i]);
    }
    t->waiting.count = kept;
    for (size_t b = 0; done && b < count; b++) done = collect(t, &t->hands[b]);
    return done && keep_snapshot(t->reducer);
}

static bool sweep(table *t, float ceiling) {
    qp_blocks *blocks = &t->reducer->blocks;
    qp_blocks_cut(blocks, QP_MOST_BLOCKS, t->work);
    for (const uint32_t *v = blocks->live; v < blocks->live + blocks->live_count; v++)
        if (blocks->owner[*v] != QP_NO_BLOCK && !QP_PUSH(&t->hands[blocks->owner[*v]].vertices, *v)) return false;
    return play_round(t, ceiling, true);
}

static qp_status thin_out(table *t) {
    const qp_reducer *r = t->reducer;
    const double limit = r->gauge.limit;
    const size_t least = r->improvements ? LEAST_TO_SWEEP : LEAST_TO_SWEEP_IN_HASTE;
    for (int round = 0; round < SWEEPS && r->draft.triangle_count > least; round++) {
        const size_t before = r->draft.triangle_count;
        QP_TRY(qp_work_enter(t->work, QP_STAGE_SOLVE, 0.02 * round));
        if (!sweep(t, (float)(SWEEP_CEILING * limit * limit * limit))) return QP_FAIL_MEMORY(t->work->err);
        if (10 * r->draft.triangle_count > 9 * before) break;
    }
    return QP_OK;
}

static int by_cost(const void *a, const void *b) {
    const float x = *(const float *)a, y = *(const float *)b;
    return (x > y) - (x < y);
}

static float choose_ceiling(const qp_offers *offers) {
    float costs[SAMPLES];
    for (size_t i = 0; i < SAMPLES; i++) costs[i] = offers->items[i * offers->count / SAMPLES].cost;
    qsort(costs, SAMPLES, sizeof *costs, by_cost);
    return costs[CHEAPER];
}

static bool deal(table *t, float ceiling) {
    size_t kept = 0;
    for (size_t i = 0; i < t->waiting.count; i++) {
        const qp_offer offer = t->waiting.items[i];
        const uint8_t block = qp_offer_block(t->reducer, offer, ceiling);
        if (block == QP_NO_BLOCK)
            t->waiting.items[kept++] = offer;
        else if (!QP_PUSH(&t->hands[block].heap, offer))
            return false;
    }
    t->waiting.count = kept;
    return true;
}

/* Where rounds get little done, their blocks grow; a single one has no border, and finishes. */
static qp_status play_out(table *t, double fraction) {
    qp_blocks *blocks = &t->reducer->blocks;
    for (size_t most = QP_MOST_BLOCKS; t->waiting.count;) {
        QP_TRY(qp_work_enter(t->work, QP_STAGE_SOLVE, fraction));
        const size_t before = t->waiting.count;
        qp_blocks_cut(blocks, 64 * before < blocks->live_count || before < 64 ? 1 : most, t->work);
        const float ceiling = blocks->count > 1 ? choose_ceiling(&t->waiting) : INFINITY;
        if (!deal(t, ceiling) || !play_round(t, ceiling, false)) return QP_FAIL_MEMORY(t->work->err);
        if (blocks->count == 1) t->waiting.count = 0;
        if (10 * t->waiting.count > 9 * before) most = blocks->count / 2;
    }
    return QP_OK;
}

/* ---- Passes ---- */

static bool offer_moves(table *t, uint32_t since) {
    const qp_reducer *r = t->reducer;
    for (const uint32_t *v = r->blocks.live; v < r->blocks.live + r->blocks.live_count; v++)
        if (r->stirred[*v] >= since && r->draft.first_corner[*v] != QP_NONE && !r->draft.has_values &&
            !QP_PUSH(&t->waiting, (qp_offer){0, *v, *v, (uint32_t)r->history.count}))
            return false;
    return true;
}

static bool offer_edges(table *t, uint32_t since) {
    const qp_blocks *blocks = &t->reducer->blocks;
    bool done = true;
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(t->work, blocks->live_count, 512)) reduction(&& : done)
    for (size_t c = 0; c < QP_CHUNKS; c++) {
        QP_CHARGE_TO(t->work->ledger);
        const qp_range range = qp_chunk(blocks->live_count, c);
        seat(t, &t->hands[c], 0, false);
        for (size_t i = range.begin; done && i < range.end; i++)
            done = qp_hand_offer_edges(&t->hands[c], blocks->live[i], since);
    }
    for (size_t c = 0; done && c < QP_CHUNKS; c++) done = collect(t, &t->hands[c]);
    return done;
}

/* Each tries what is near anything that the last one changed. */
static qp_status run_passes(table *t, unsigned passes) {
    const qp_history *history = &t->reducer->history;
    if (history->count == 0) QP_TRY(thin_out(t));
    uint32_t since = 0;
    for (unsigned pass = 0; pass < passes && since <= history->count; pass++) {
        const uint32_t began = (uint32_t)history->count;
        if (pass > 0 && !offer_moves(t, since)) return QP_FAIL_MEMORY(t->work->err);
        QP_TRY(play_out(t, 0.4 * pass / passes));
        if (!offer_edges(t, since)) return QP_FAIL_MEMORY(t->work->err);
        QP_TRY(play_out(t, 0.4 * pass / passes));
        since = began + 1;
    }
    return QP_OK;
}

qp_status qp_reduce(qp_reducer *reducer, unsigned passes, qp_work *work) {
    _Static_assert(QP_CHUNKS <= QP_MOST_BLOCKS, "each chunk has a hand");
    qp_arena scratch = {0};
    table *t = QP_ZEROS(&scratch, table, 1);
    if (!t) return QP_FAIL_MEMORY(work->err);
    t->reducer = reducer;
    t->work = work;
    const qp_status status = run_passes(t, passes);
    for (size_t b = 0; b < QP_MOST_BLOCKS; b++) qp_hand_release(&t->hands[b]);
    qp_free(t->waiting.items);
    qp_arena_release(&scratch);
    return status;
}
