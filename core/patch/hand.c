/* Quadric errors (Garland and Heckbert) give the order and a first place; the gauge decides. */
#include "core/patch/hand.h"

/* How far past its limit a collapse may be and still be tried from a better place. */
#define NEAR_MISS 1.6F

/* A fan whose pegs are this well within the limit is not checked the other way. */
#define SAFE 0.5F

void qp_hand_release(qp_hand *hand) {
    qp_free(hand->heap.items);
    qp_free(hand->later.items);
    qp_free(hand->vertices.items);
    qp_free(hand->edits.items);
    qp_free(hand->trial.seats.items);
}

static uint32_t time_now(const qp_hand *hand) {
    return (uint32_t)(hand->reducer->history.count + hand->edits.count);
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

static qp_offer make_offer(const qp_hand *hand, uint32_t a, uint32_t b) {
    return (qp_offer){(float)plan_collapse(hand->reducer, &(qp_edit){.gone = a, .kept = b}, false), a, b,
                      time_now(hand)};
}

static void rise(qp_offer *heap, size_t at) {
    const qp_offer offer = heap[at];
    for (; at > 0 && offer.cost < heap[(at - 1) / 4].cost; at = (at - 1) / 4) heap[at] = heap[(at - 1) / 4];
    heap[at] = offer;
}

static bool push_offer(qp_hand *hand, uint32_t a, uint32_t b) {
    if (hand->reducer->draft.locked[a] && hand->reducer->draft.locked[b]) return true;
    const qp_offer offer = make_offer(hand, a, b);
    if (qp_offer_block(hand->reducer, offer, hand->ceiling) == QP_NO_BLOCK) return QP_PUSH(&hand->later, offer);
    if (!QP_PUSH(&hand->heap, offer)) return false;
    rise(hand->heap.items, hand->heap.count - 1);
    return true;
}

static qp_offer pop_offer(qp_hand *hand) {
    qp_offer *heap = hand->heap.items;
    const qp_offer top = heap[0], last = heap[--hand->heap.count];
    size_t at = 0;
    while (4 * at + 1 < hand->heap.count) {
        size_t least = 4 * at + 1;
        for (size_t child = least + 1; child <= 4 * at + 4 && child < hand->heap.count; child++)
            least = heap[child].cost < heap[least].cost ? child : least;
        if (!(heap[least].cost < last.cost)) break;
        heap[at] = heap[least];
        at = least;
    }
    heap[at] = last;
    return top;
}

bool qp_hand_offer_edges(qp_hand *hand, uint32_t v, uint32_t since) {
    qp_reducer *r = hand->reducer;
    uint32_t around[2 * QP_FAN_MOST];
    const size_t count = qp_draft_neighbours(&r->draft, v, around);
    for (const uint32_t *w = around; w < around + count; w++) {
        if (*w < v || (r->stirred[v] < since && r->stirred[*w] < since) || (r->draft.locked[v] && r->draft.locked[*w]))
            continue;
        if (!QP_PUSH(&hand->later, make_offer(hand, v, *w))) return false;
    }
    return true;
}

/* ---- Edits ---- */

static bool commit(qp_hand *hand, const qp_fan *fan, qp_vec at) {
    qp_reducer *r = hand->reducer;
    qp_gauge_accept(&hand->trial, fan);
    qp_fan_close(&r->draft, fan, at);
    hand->triangles_gone += fan->dying_count;
    if (!QP_PUSH(&hand->edits, (qp_edit){fan->gone, fan->kept, at})) return false;
    const uint32_t now = time_now(hand);
    if (fan->gone != fan->kept) r->planes[fan->kept] = qp_planes_sum(&r->planes[fan->gone], &r->planes[fan->kept]);
    r->changed[fan->gone] = r->changed[fan->kept] = r->stirred[fan->kept] = now;
    if (hand->sweeping) return true;
    uint32_t around[2 * QP_FAN_MOST];
    const size_t count = qp_draft_neighbours(&r->draft, fan->kept, around);
    for (size_t i = 0; i < count; i++) {
        r->stirred[around[i]] = now;
        if (fan->gone != fan->kept && !push_offer(hand, fan->kept, around[i])) return false;
    }
    return true;
}

static bool same_place(qp_vec a, qp_vec b) {
    return qp_distance2(a, b) == 0;
}

/* Moves `*at` about until the gauge passes it, if it can. */
static bool find_place(qp_hand *hand, const qp_fan *fan, qp_vec *at) {
    qp_reducer *r = hand->reducer;
    const int improvements = stays_put(&r->draft, fan->kept) ? 0 : r->improvements;
    float error = qp_gauge_try(&hand->trial, fan, *at, improvements ? NEAR_MISS : 1);
    for (int i = 0; i < improvements && error > 1 && error < NEAR_MISS; i++) {
        const qp_vec better = qp_gauge_improve(&hand->trial, *at);
        if (same_place(better, *at)) return false;
        *at = better;
        error = qp_gauge_try(&hand->trial, fan, *at, error);
    }
    return error <= 1 && ((error < SAFE && !fan->has_features) || qp_gauge_looks_back(&hand->trial, fan));
}

/* False when memory ran out. */
static bool try_collapse(qp_hand *hand, qp_offer offer) {
    qp_reducer *r = hand->reducer;
    qp_edit edit = {.gone = offer.a, .kept = offer.b};
    qp_fan fan;
    plan_collapse(r, &edit, true);
    const bool opened = qp_fan_open(&r->draft, edit.gone, edit.kept, &fan);
    if (opened && find_place(hand, &fan, &edit.at)) return commit(hand, &fan, edit.at);
    if (opened && !r->draft.has_values) return true;
    /* Seams allow a collapse one way and not the other. */
    if (stays_put(&r->draft, edit.gone)) edit.at = r->draft.at[edit.gone];
    const bool passes = r->draft.full->channel_count + fan.has_features > 0 &&
                        qp_fan_open(&r->draft, edit.kept, edit.gone, &fan) && find_place(hand, &fan, &edit.at);
    return !passes || commit(hand, &fan, edit.at);
}

/* Evens out the error around a vertex, which makes room for more collapses. */
static bool try_move(qp_hand *hand, uint32_t v) {
    qp_reducer *r = hand->reducer;
    qp_fan fan;
    if (stays_put(&r->draft, v) || !qp_fan_open(&r->draft, v, v, &fan)) return true;
    const float error = qp_gauge_try(&hand->trial, &fan, r->draft.at[v], NEAR_MISS);
    if (!(error > 0.5F && error < NEAR_MISS)) return true;
    const qp_vec at = qp_gauge_improve(&hand->trial, r->draft.at[v]);
    if (same_place(at, r->draft.at[v]) || !(qp_gauge_try(&hand->trial, &fan, at, error) < qp_min(0.98F * error, 1)))
        return true;
    return !qp_gauge_looks_back(&hand->trial, &fan) || commit(hand, &fan, at);
}

bool qp_hand_play(qp_hand *hand) {
    for (size_t i = 1; i < hand->heap.count; i++) rise(hand->heap.items, i);
    while (hand->heap.count) {
        const qp_offer offer = pop_offer(hand);
        if (!qp_offer_stands(hand->reducer, offer)) continue;
        if (!(offer.a == offer.b ? try_move(hand, offer.a) : try_collapse(hand, offer))) return false;
    }
    return !hand->trial.out_of_memory;
}

bool qp_hand_sweep(qp_hand *hand) {
    qp_reducer *r = hand->reducer;
    const uint32_t began = time_now(hand);
    for (const uint32_t *v = hand->vertices.items; v < hand->vertices.items + hand->vertices.count; v++) {
        if (r->changed[*v] > began || r->draft.locked[*v]) continue;
        uint32_t around[2 * QP_FAN_MOST];
        const size_t count = qp_draft_neighbours(&r->draft, *v, around);
        qp_offer best = {hand->ceiling, *v, *v, began};
        for (size_t i = 0; i < count; i++) {
            if (r->changed[around[i]] > began || r->blocks.owner[around[i]] == QP_NO_BLOCK) continue;
            const qp_offer offer = make_offer(hand, *v, around[i]);
            if (offer.cost < best.cost) best = offer;
        }
        if (best.b != *v && !try_collapse(hand, best)) return false;
    }
    return !hand->trial.out_of_memory;
}
