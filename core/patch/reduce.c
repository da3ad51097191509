/* Quadric errors (Garland and Heckbert) give the order and a first place; the gauge decides. */
#include "core/patch/reduce.h"

/* Sweeps stop at this many triangles. They undo a model's mirror symmetry, which the heap keeps and the codec uses, so
 * the lower figure is for when speed matters most. */
enum { SWEEPS = 16, LEAST_TO_SWEEP = 200000, LEAST_TO_SWEEP_IN_HASTE = 8000 };
/* In cubed tolerances, as costs are. */
#define SWEEP_CEILING 0.03

/* How far past its limit a collapse may be and still be tried from a better place. */
#define NEAR_MISS 1.6F

/* A fan whose pegs are this well within the limit is not checked the other way. */
#define SAFE 0.5F
/* In lattice steps. */
#define WALL_HEIGHT 4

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

bool qp_reducer_make(qp_reducer *out, const qp_soup *full, const qp_target *target, const qp_bvh *original) {
    *out = (qp_reducer){0};
    out->planes = QP_ZEROS(&out->arena, qp_planes, full->points.count);
    out->changed = QP_ZEROS(&out->arena, uint32_t, full->points.count);
    out->stirred = QP_ZEROS(&out->arena, uint32_t, full->points.count);
    if (out->arena.failed || !qp_draft_make(&out->draft, full, target) ||
        !qp_gauge_make(&out->gauge, &out->draft, original))
        return false;
    for (uint32_t t = 0; t < full->triangles.count; t++) add_planes(out, t);
    return true;
}

void qp_reducer_release(qp_reducer *reducer) {
    qp_gauge_release(&reducer->gauge);
    qp_draft_release(&reducer->draft);
    qp_free(reducer->history.items);
    qp_free(reducer->heap.items);
    qp_arena_release(&reducer->arena);
    *reducer = (qp_reducer){0};
}

/* ---- Offers ---- */

static bool stays_put(const qp_draft *draft, uint32_t v) {
    return draft->has_values || draft->locked[v];
}

/* Turns the pair so that `edit->gone` is the end to go, and finds the place. Returns the cost: between the
 * sum of squared errors and their mean. */
static double plan_collapse(const qp_reducer *r, qp_edit *edit, bool snap) {
    const qp_draft *draft = &r->draft;
    const qp_planes sum = qp_planes_sum(&r->planes[edit->gone], &r->planes[edit->kept]);
    const qp_point from = qp_point_of_vec(draft->at[edit->gone]), to = qp_point_of_vec(draft->at[edit->kept]);
    if (!draft->locked[edit->kept] && (draft->locked[edit->gone] || qp_planes_at(&sum, from) < qp_planes_at(&sum, to)))
        *edit = (qp_edit){.gone = edit->kept, .kept = edit->gone};
    qp_point place = qp_point_of_vec(draft->at[edit->kept]);
    if (!stays_put(draft, edit->kept))
        place = qp_planes_lowest(&sum, qp_point_step(from, qp_point_sub(to, from), 0.5), 0.001);
    edit->at = qp_point_to_vec(snap && !stays_put(draft, edit->kept) ? qp_planes_snap(&sum, place) : place);
    /* On a plane all errors are zero, and short edges must still go first. */
    const qp_point edge = qp_point_sub(to, from);
    return fmax(qp_planes_at(&sum, place), 0) / (10 * sqrt(qp_planes_weight(&sum))) + 1e-5 * qp_point_dot(edge, edge);
}

static bool push_offer(qp_reducer *r, uint32_t a, uint32_t b) {
    if (r->draft.locked[a] && r->draft.locked[b]) return true;
    qp_edit edit = {.gone = a, .kept = b};
    const qp_offer offer = {(float)plan_collapse(r, &edit, false), a, b, (uint32_t)r->history.count};
    if (!QP_PUSH(&r->heap, offer)) return false;
    size_t at = r->heap.count - 1;
    for (; at > 0 && offer.cost < r->heap.items[(at - 1) / 4].cost; at = (at - 1) / 4)
        r->heap.items[at] = r->heap.items[(at - 1) / 4];
    r->heap.items[at] = offer;
    return true;
}

static qp_offer pop_offer(qp_reducer *r) {
    qp_offer *heap = r->heap.items;
    const qp_offer top = heap[0], last = heap[--r->heap.count];
    size_t at = 0;
    while (4 * at + 1 < r->heap.count) {
        size_t least = 4 * at + 1;
        for (size_t child = least + 1; child <= 4 * at + 4 && child < r->heap.count; child++)
            least = heap[child].cost < heap[least].cost ? child : least;
        if (!(heap[least].cost < last.cost)) break;
        heap[at] = heap[least];
        at = least;
    }
    heap[at] = last;
    return top;
}

/* The vertices next to one, each once; none if it has too many for a collapse. */
static size_t list_neighbours(qp_draft *draft, uint32_t v, uint32_t out[2 * QP_FAN_MOST]) {
    uint32_t corners[QP_FAN_MOST];
    const size_t corner_count = qp_draft_corners(draft, v, corners, QP_FAN_MOST);
    size_t count = 0;
    for (size_t i = 0; corner_count <= QP_FAN_MOST && i < 2 * corner_count; i++) {
        const uint32_t other =
            draft->vertex[i % 2 ? qp_previous_corner(corners[i / 2]) : qp_next_corner(corners[i / 2])];
        size_t known = 0;
        while (known < count && out[known] != other) known++;
        if (known == count) out[count++] = other;
    }
    return count;
}

/* ---- Edits ---- */

static bool commit(qp_reducer *r, const qp_fan *fan, qp_vec at) {
    qp_gauge_accept(&r->gauge, fan);
    qp_fan_close(&r->draft, fan, at);
    if (!QP_PUSH(&r->history, (qp_edit){fan->gone, fan->kept, at})) return false;
    const uint32_t now = (uint32_t)r->history.count;
    if (fan->gone != fan->kept) r->planes[fan->kept] = qp_planes_sum(&r->planes[fan->gone], &r->planes[fan->kept]);
    r->changed[fan->gone] = r->changed[fan->kept] = r->stirred[fan->kept] = now;
    if (r->sweeping) return true;
    uint32_t around[2 * QP_FAN_MOST];
    const size_t count = list_neighbours(&r->draft, fan->kept, around);
    for (size_t i = 0; i < count; i++) {
        r->stirred[around[i]] = now;
        if (fan->gone != fan->kept && !push_offer(r, fan->kept, around[i])) return false;
    }
    return true;
}

static bool same_place(qp_vec a, qp_vec b) {
    return qp_distance2(a, b) == 0;
}

/* Moves `*at` about until the gauge passes it, if it can. */
static bool find_place(qp_reducer *r, const qp_fan *fan, qp_vec *at) {
    const int improvements = stays_put(&r->draft, fan->kept) ? 0 : r->improvements;
    float error = qp_gauge_try(&r->gauge, fan, *at, improvements ? NEAR_MISS : 1);
    for (int i = 0; i < improvements && error > 1 && error < NEAR_MISS; i++) {
        const qp_vec better = qp_gauge_improve(&r->gauge, *at);
        if (same_place(better, *at)) return false;
        *at = better;
        error = qp_gauge_try(&r->gauge, fan, *at, error);
    }
    return error <= 1 && ((error < SAFE && !fan->has_features) || qp_gauge_looks_back(&r->gauge, fan));
}

/* False when memory ran out. */
static bool try_collapse(qp_reducer *r, qp_offer offer) {
    qp_edit edit = {.gone = offer.a, .kept = offer.b};
    qp_fan fan;
    plan_collapse(r, &edit, true);
    const bool opened = qp_fan_open(&r->draft, edit.gone, edit.kept, &fan);
    if (opened && find_place(r, &fan, &edit.at)) return commit(r, &fan, edit.at);
    if (opened && !r->draft.has_values) return true;
    /* Seams allow a collapse one way and not the other. */
    if (stays_put(&r->draft, edit.gone)) edit.at = r->draft.at[edit.gone];
    const bool passes = r->draft.full->channel_count + fan.has_features > 0 &&
                        qp_fan_open(&r->draft, edit.kept, edit.gone, &fan) && find_place(r, &fan, &edit.at);
    return !passes || commit(r, &fan, edit.at);
}

/* Evens out the error around a vertex, which makes room for more collapses. */
static bool try_move(qp_reducer *r, uint32_t v) {
    qp_fan fan;
    if (stays_put(&r->draft, v) || !qp_fan_open(&r->draft, v, v, &fan)) return true;
    const float error = qp_gauge_try(&r->gauge, &fan, r->draft.at[v], NEAR_MISS);
    if (!(error > 0.5F && error < NEAR_MISS)) return true;
    const qp_vec at = qp_gauge_improve(&r->gauge, r->draft.at[v]);
    if (same_place(at, r->draft.at[v]) || !(qp_gauge_try(&r->gauge, &fan, at, error) < qp_min(0.98F * error, 1)))
        return true;
    return !qp_gauge_looks_back(&r->gauge, &fan) || commit(r, &fan, at);
}

/* Makes each vertex's cheapest collapse, if that costs at most `ceiling` and neither end has changed in this sweep.
 * While costs are far below the limit their order hardly matters, and memory is far quicker in its own order. */
static bool sweep(qp_reducer *r, double ceiling) {
    const uint32_t began = (uint32_t)r->history.count;
    for (uint32_t v = 0; v < r->draft.full->points.count; v++) {
        uint32_t around[2 * QP_FAN_MOST];
        const size_t count = r->changed[v] > began || r->draft.locked[v] ? 0 : list_neighbours(&r->draft, v, around);
        qp_offer best = {(float)ceiling, v, v, began};
        for (size_t i = 0; i < count; i++) {
            const float cost = r->changed[around[i]] > began
                                   ? INFINITY
                                   : (float)plan_collapse(r, &(qp_edit){.gone = v, .kept = around[i]}, false);
            if (cost < best.cost) best = (qp_offer){cost, v, around[i], began};
        }
        if (best.b != v && !try_collapse(r, best)) return false;
    }
    return true;
}

static qp_status thin_out(qp_reducer *r, qp_work *work) {
    const double limit = r->gauge.limit;
    const size_t least = r->improvements ? LEAST_TO_SWEEP : LEAST_TO_SWEEP_IN_HASTE;
    r->sweeping = true;
    for (int round = 0; round < SWEEPS && r->draft.triangle_count > least; round++) {
        const size_t before = r->draft.triangle_count;
        QP_TRY(qp_work_enter(work, QP_STAGE_SOLVE, 0.02 * round));
        if (!sweep(r, SWEEP_CEILING * limit * limit * limit)) return QP_FAIL_MEMORY(work->err);
        if (10 * r->draft.triangle_count > 9 * before) break;
    }
    r->sweeping = false;
    return QP_OK;
}

/* Offers the edges near which anything has changed since the history was `since` long. */
static bool run_pass(qp_reducer *r, uint32_t since, bool move_first) {
    const size_t vertex_count = r->draft.full->points.count;
    for (uint32_t v = 0; move_first && v < vertex_count; v++)
        if (r->stirred[v] >= since && !try_move(r, v)) return false;
    for (uint32_t v = 0; v < vertex_count; v++) {
        uint32_t around[2 * QP_FAN_MOST];
        const size_t count = list_neighbours(&r->draft, v, around);
        for (size_t i = 0; i < count; i++)
            if (v < around[i] && (r->stirred[v] >= since || r->stirred[around[i]] >= since) &&
                !push_offer(r, v, around[i]))
                return false;
    }
    while (r->heap.count) {
        const qp_offer offer = pop_offer(r);
        if (r->changed[offer.a] <= offer.made && r->changed[offer.b] <= offer.made && !try_collapse(r, offer))
            return false;
    }
    return !r->gauge.out_of_memory;
}

qp_status qp_reduce(qp_reducer *reducer, unsigned passes, qp_work *work) {
    if (reducer->history.count == 0) QP_TRY(thin_out(reducer, work));
    uint32_t since = 0;
    for (unsigned pass = 0; pass < passes && since <= reducer->history.count; pass++) {
        QP_TRY(qp_work_enter(work, QP_STAGE_SOLVE, 0.4 * pass / passes));
        const uint32_t began = (uint32_t)reducer->history.count;
        if (!run_pass(reducer, since, pass > 0)) return QP_FAIL_MEMORY(work->err);
        since = began + 1;
    }
    return QP_OK;
}

/* ---- Taking back ---- */

bool qp_replay_run(qp_replay *replay, const qp_soup *full, const qp_target *target) {
    qp_draft *draft = &replay->draft;
    qp_draft_release(draft);
    if (!qp_draft_make(draft, full, target)) return false;
    replay->last_edit = QP_ALLOC(&draft->arena, uint32_t, full->points.count);
    bool *stopped = QP_ZEROS(&draft->arena, bool, full->points.count);
    if (draft->arena.failed) return false;
    memset(replay->last_edit, 0xFF, full->points.count * sizeof *replay->last_edit);
    for (uint32_t i = 0; i < replay->count; i++) {
        const qp_edit *edit = &replay->edits[i];
        qp_fan fan;
        if (replay->banned[i] || stopped[edit->gone] || stopped[edit->kept] ||
            !qp_fan_open(draft, edit->gone, edit->kept, &fan)) {
            replay->banned[i] = stopped[edit->gone] = stopped[edit->kept] = true;
            continue;
        }
        qp_fan_close(draft, &fan, edit->at);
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
