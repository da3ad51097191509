/* Where a lift fails, the base gets collapses back; where it has them all, its vertices turn sharp. In the limit that
 * is the flat mesh, so the trouble spots of a part do not cost the rest its gain. */
#include "core/patch/lifting.h"

#include "core/mesh/edges.h"
#include "core/patch/drape.h"
#include "core/patch/roughness.h"

enum {
    MOST_BASES = 12,
    MOST_SOLVES = 4,
    LEAST_BASE = 8,
    LEVELS = 2,
    MARKS_PER_FLAT_TRIANGLE = 10,
    FEW_ROWS = 3,
    QUICK_TO_LIFT = 2000
};

/* In tolerances: how far the base may be from the original. */
#define LOOSENESS 5
/* Subdivision wrinkles on slivers. */
#define LEAST_QUALITY 0.25F
/* Between the normals across an edge. */
#define SHARP_COSINE (-0.2F)
/* Of the flat mesh's cost. A large lift takes ten times as long, so it must promise much. */
#define WORTH_IT 0.78
/* Later bases often come out cheaper than the first, so where time allows, a doubtful one is followed up. */
#define WORTH_TRYING 1.1
/* Scans and sculpts have 0.4 to 0.9, and surfaces on which a lift pays up to about 0.33. */
#define MOST_ROUGHNESS 0.39

typedef struct lifter {
    const qp_lifting_task *task;
    qp_work *work;
    const qp_soup *full;
    const qp_target *target;
    size_t flat_edits, flat_triangles;
    qp_replay replay;
    uint8_t *sharp;    /* for each vertex of the draft */
    uint8_t *troubles; /* how many bases failed at it */
    qp_vecs marks;
    size_t mark_count;
    qp_arena arena;

    /* Of the present base. */
    qp_soup *base;
    qp_lift *lift;
    qp_indices vertices; /* the draft's number of each */
    qp_drape drape;
    qp_indices failing; /* triangles */
    bool proved;
} lifter;

/* ---- The coarse base ---- */

/* Vertices on features keep their flat places, and so do those on edges too sharp to be worth rounding. */
static bool lock_features(lifter *l, bool *on_feature, qp_arena *scratch) {
    qp_draft *draft = &l->task->reducer->draft;
    for (uint32_t corner = 0; corner < 3 * l->full->triangles.count; corner++)
        if (draft->vertex[corner] != QP_NONE && draft->feature[corner])
            on_feature[draft->vertex[corner]] = on_feature[draft->vertex[qp_next_corner(corner)]] = true;
    for (size_t v = 0; v < l->full->points.count; v++) draft->locked[v] |= on_feature[v];
    for (size_t v = 0; l->target->pins && v < l->full->points.count; v++)
        l->sharp[v] = l->target->pins[v] != QP_PIN_NONE;
    qp_surface flat;
    qp_edges edges;
    const bool done = qp_draft_surface(draft, &flat, &l->vertices) &&
                      qp_edges_build(&edges, &flat.triangles, flat.points.count, scratch);
    for (uint32_t corner = 0; done && corner < 3 * flat.triangles.count; corner++) {
        if (edges.twin[corner] == QP_NONE) continue;
        const qp_facet here = qp_surface_facet(&flat, corner / 3),
                       there = qp_surface_facet(&flat, edges.twin[corner] / 3);
        const uint32_t v = l->vertices.items[flat.triangles.items[corner / 3].v[corner % 3]];
        if (qp_dot(qp_unit(qp_facet_normal(&here)), qp_unit(qp_facet_normal(&there))) < SHARP_COSINE)
            l->sharp[v] = draft->locked[v] = true;
    }
    qp_surface_release(&flat);
    return done;
}

static qp_status coarsen(lifter *l) {
    qp_reducer *reducer = l->task->reducer;
    l->flat_edits = reducer->history.count;
    l->sharp = QP_ZEROS(&l->arena, uint8_t, l->full->points.count);
    l->troubles = QP_ZEROS(&l->arena, uint8_t, l->full->points.count);
    bool *on_feature = QP_ZEROS(&l->arena, bool, l->full->points.count);
    if (l->arena.failed || !lock_features(l, on_feature, &l->arena)) return QP_FAIL_MEMORY(l->work->err);
    reducer->gauge.limit = reducer->gauge.rms_limit = LOOSENESS * l->target->limit;
    reducer->gauge.least_quality = LEAST_QUALITY;
    reducer->improvements = 0;
    QP_TRY(qp_reduce(reducer, 2, l->work));
    l->replay = (qp_replay){.edits = reducer->history.items,
                            .count = reducer->history.count,
                            .snapshots = &reducer->snapshots,
                            .banned = QP_ZEROS(&l->arena, uint8_t, reducer->history.count)};
    const size_t stride = 1 + reducer->gauge.pegs.count / (MARKS_PER_FLAT_TRIANGLE * l->flat_triangles);
    for (size_t p = 0; p < reducer->gauge.pegs.count; p += stride)
        if (!reducer->gauge.pegs.items[p].on_feature && !QP_PUSH(&l->marks, reducer->gauge.pegs.items[p].at))
            return QP_FAIL_MEMORY(l->work->err);
    l->mark_count = l->marks.count;
    if (!l->replay.banned) return QP_FAIL_MEMORY(l->work->err);
    /* No perturbation can mend a fault on a feature. */
    for (size_t i = 0; i < l->flat_edits; i++)
        l->replay.banned[i] = l->task->banned[i] && on_feature[reducer->history.items[i].kept];
    return QP_OK;
}

/* Sorts the base, and what goes with its vertices. */
static bool sort_base(lifter *l, bool *distinct) {
    const size_t count = l->base->points.count;
    uint32_t *order = qp_malloc(count * sizeof *order);
    const bool done = order && qp_soup_sort(l->base, order, distinct) && QP_RESERVE(&l->lift->sharp, count);
    for (size_t v = 0; done && v < count; v++) order[v] = l->vertices.items[order[v]];
    for (size_t v = 0; done && v < count; v++) {
        l->vertices.items[v] = order[v];
        l->lift->sharp.items[v] = l->sharp[order[v]];
    }
    l->lift->sharp.count = done ? count : 0;
    qp_free(order);
    return done;
}

/* Vertices in one place have no settled order, so one of each pair takes a step aside. */
static bool part_twins(lifter *l, bool *distinct) {
    for (size_t attempt = 0; !*distinct && attempt < 3; attempt++) {
        qp_lattice_point *points = l->base->points.items;
        for (size_t v = l->base->points.count; v-- > 1;) {
            if (memcmp(&points[v], &points[v - 1], sizeof *points) != 0) continue;
            const size_t loose = l->target->pins && l->target->pins[l->vertices.items[v]] ? v - 1 : v;
            if (l->target->pins && l->target->pins[l->vertices.items[loose]]) return true;
            points[loose].v[attempt] += points[loose].v[attempt] > 0 ? -1 : 1;
        }
        if (!sort_base(l, distinct)) return false;
    }
    return true;
}

static bool make_base(lifter *l, bool *usable) {
    qp_drape_release(&l->drape);
    qp_soup_release(l->base);
    if (!qp_replay_run(&l->replay, l->full, l->target) || !qp_draft_soup(&l->replay.draft, l->base, &l->vertices) ||
        !sort_base(l, usable))
        return false;
    *usable = l->base->triangles.count << 2 * l->lift->levels <= l->task->triangle_budget;
    if (!*usable) return true;
    l->drape = (qp_drape){.target = l->target,
                          .original = l->task->prover->original,
                          .marks = &l->marks,
                          .mark_count = l->mark_count,
                          .base = l->base,
                          .lift = l->lift};
    return qp_drape_fit_base(&l->drape, l->work) && sort_base(l, usable) && part_twins(l, usable) &&
           qp_drape_begin(&l->drape);
}

/* ---- Trying one base ---- */

/* In flat triangles' bits: a coarse one takes more, and a row that fails ends up costing some too. */
static bool still_pays(const lifter *l) {
    const double cost = 1.3 * (double)l->base->triangles.count + 0.8 * (double)qp_lift_perturbation_count(l->lift) +
                        0.3 * (double)l->failing.count;
    return cost < (l->task->patient || l->flat_triangles < QUICK_TO_LIFT ? WORTH_TRYING : WORTH_IT) *
                      (double)l->flat_triangles;
}

static bool note_failing_rows(lifter *l) {
    for (size_t i = 0; i < l->drape.rows.count; i++) {
        const qp_height_row *row = &l->drape.rows.items[i];
        const bool from_proof = i >= l->mark_count && i < l->marks.count;
        if (!from_proof && fabsf(row->error) > l->target->limit &&
            !QP_PUSH(&l->failing, row->triangle >> 2 * l->lift->levels))
            return false;
    }
    return true;
}

/* Breaches become marks for the solves to come, one in each small cube. */
static bool note_breaches(lifter *l) {
    const qp_prover *prover = l->task->prover;
    qp_hit hit = {0};
    qp_vec last = {{INFINITY, 0, 0}};
    for (const qp_breach *breach = prover->breaches.items; breach < prover->breaches.items + prover->breaches.count;
         breach++) {
        const qp_vec mark = breach->on_original ? breach->at : breach->foot;
        if (qp_distance2(mark, last) < 0.25F) continue;
        last = mark;
        hit = qp_bvh_nearest(&prover->candidate, breach->at, hit.facet, 1);
        if (!QP_PUSH(&l->marks, mark) ||
            !QP_PUSH(&l->failing, prover->candidate.triangle[hit.facet] >> 2 * l->lift->levels))
            return false;
    }
    return true;
}

/* Leaves `failing` empty if the bound is proved. Rows that fail are cheaper news than a proof that does. */
static qp_status try_base(lifter *l, double fraction) {
    for (int solve = 0; solve < MOST_SOLVES; solve++) {
        QP_TRY(qp_work_enter(l->work, QP_STAGE_SOLVE, fraction));
        l->failing.count = 0;
        if (!qp_drape_solve(&l->drape, solve == 0, l->work) || !note_failing_rows(l))
            return QP_FAIL_MEMORY(l->work->err);
        if (!still_pays(l) || (solve > 0 && l->failing.count > FEW_ROWS)) return QP_OK;
        if (solve == 0) continue;
        QP_TRY(qp_work_enter(l->work, QP_STAGE_VERIFY, fraction));
        l->failing.count = 0;
        if (!qp_prover_check(l->task->prover, &l->drape.surface, l->work) || !note_breaches(l))
            return QP_FAIL_MEMORY(l->work->err);
        l->proved = l->failing.count == 0;
        if (l->proved) break;
    }
    return QP_OK;
}

/* Gives a vertex its last collapse back; or, with none left and a failure there before, makes it sharp. */
static void refine_vertex(lifter *l, uint32_t v, unsigned round) {
    if (l->troubles[v] > round) return;
    if (!qp_replay_ban(&l->replay, (const uint32_t[3]){v, v, v}, l->sharp[v] ? 0 : l->flat_edits) && l->troubles[v])
        l->sharp[v] = true;
    l->troubles[v] = (uint8_t)(round + 1);
}

static void refine_base(lifter *l, unsigned round) {
    qp_draft *draft = &l->replay.draft;
    for (size_t i = 0; i < 3 * l->failing.count; i++) {
        const uint32_t v = l->vertices.items[l->base->triangles.items[l->failing.items[i / 3]].v[i % 3]];
        /* Where it is flat already, the fault is with a neighbour that used to cover that place. */
        uint32_t corners[QP_FAN_MOST];
        const size_t count =
            l->sharp[v] && l->troubles[v] == round ? qp_draft_corners(draft, v, corners, QP_FAN_MOST) : 0;
        for (size_t k = 0; k < count && count <= QP_FAN_MOST; k++)
            refine_vertex(l, draft->vertex[qp_next_corner(corners[k])], round);
        refine_vertex(l, v, round);
    }
}

static qp_status search(lifter *l) {
    l->flat_triangles = l->task->reducer->draft.triangle_count;
    if (!l->task->patient && l->flat_triangles >= QUICK_TO_LIFT && qp_roughness(l->task->reducer) > MOST_ROUGHNESS)
        return QP_OK;
    QP_TRY(coarsen(l));
    const size_t coarse = l->task->reducer->draft.triangle_count;
    l->lift->levels = LEVELS;
    while (l->lift->levels > 1 && coarse * 5 << 2 * l->lift->levels > 4 * l->task->triangle_budget) l->lift->levels--;
    for (unsigned round = 0; round < MOST_BASES && coarse >= LEAST_BASE && 2 * coarse < l->flat_triangles; round++) {
        bool usable;
        if (!make_base(l, &usable)) return QP_FAIL_MEMORY(l->work->err);
        if (usable) QP_TRY(try_base(l, 1 - 0.5 / (1 + round)));
        if (l->proved) return QP_OK;
        if (!usable || !still_pays(l)) break;
        refine_base(l, round);
    }
    l->lift->levels = 0;
    return QP_OK;
}

qp_status qp_find_lift(const qp_lifting_task *task, qp_soup *base, qp_lift *lift, qp_work *work) {
    *base = (qp_soup){0};
    *lift = (qp_lift){0};
    lifter l = {.task = task,
                .work = work,
                .full = task->reducer->draft.full,
                .target = task->reducer->draft.target,
                .base = base,
                .lift = lift};
    const qp_status status = search(&l);
    qp_drape_release(&l.drape);
    qp_draft_release(&l.replay.draft);
    qp_free(l.marks.items);
    qp_free(l.vertices.items);
    qp_free(l.failing.items);
    qp_arena_release(&l.arena);
    return status;
}
