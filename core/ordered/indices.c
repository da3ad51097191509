/* The guesses are offered one by one, likeliest first. An index that is none of them goes by its age among the recent
 * ones, or else by its difference from a nearby one. */
#include "core/ordered/indices.h"

enum { EARLIER_CORNERS = QP_REFERENCES - 4, LEAST_SHARE = 1024 /* of 65536 */ };
enum { RECENT = 64, SURE_RUN = 48, MIXED_CONTEXTS = 3, LONG_ECHO = QP_ECHOES - 1 };

/* Each context leaves one of these sets out, so that it has fewer cases to learn. */
#define PATTERN_SOURCES (1U << QP_SOURCE_SHORT_ECHO | 1U << QP_SOURCE_LONG_ECHO | 1U << QP_SOURCE_SAME_STEP)
#define WEAK_SOURCES (63U << QP_SOURCE_BESIDE | 7U << QP_SOURCE_BEFORE_LAST)

typedef struct index_coder {
    qp_tape *tape;
    qp_index_model *model;
    qp_guesser guesser;
    uint32_t recent[RECENT], entered;
    uint32_t outcomes[3]; /* the sources of the last indices, newest first; 0 for a miss */
    unsigned misses;      /* a bit for each of the last corners */
    unsigned was_recent;
} index_coder;

/* What is known at one corner, whichever the guess. */
typedef struct situation {
    size_t k;
    unsigned state;
    uint32_t seed[MIXED_CONTEXTS];
} situation;

typedef struct offer {
    uint16_t mixed[MIXED_CONTEXTS];
    int32_t score;
} offer;

/* 0 when unused, 1 when closed all round, and otherwise rising with its triangles. */
static unsigned vertex_state(const qp_open_edges *edges) {
    if (edges->uses == 0) return 0;
    return edges->count[0] == 0 ? 1 : 1 + (edges->uses < 6 ? edges->uses : 6U);
}

static situation survey(const index_coder *c, size_t corner) {
    const qp_guesser *g = &c->guesser;
    const qp_corner_list *list = g->list;
    const size_t t = corner / 3;
    situation at = {.k = corner % 3, .state = list->joined[t]};
    if (list->guide && !g->guided[list->guide[corner]][0]) at.state |= 2;
    const uint32_t base = (uint32_t)at.k + 3 * at.state, run = qp_bit_length(g->echoes->run[LONG_ECHO]) / 2;
    const uint32_t before = at.k ? vertex_state(&g->edges[list->index[corner - 1]]) : 0;
    const uint64_t last = qp_hash(c->outcomes[0] & ~PATTERN_SOURCES);
    const uint64_t history =
        qp_hash(qp_hash(last + (c->outcomes[1] & ~PATTERN_SOURCES)) + (c->outcomes[2] & ~PATTERN_SOURCES));
    at.seed[0] = (uint32_t)(qp_hash(base + 16 * run + 512 * before + 1) >> 32);
    at.seed[1] = (uint32_t)(qp_hash(last + base + 16) >> 32);
    at.seed[2] = (uint32_t)(qp_hash(history + base + 32) >> 32);
    return at;
}

static offer weigh(const index_coder *c, const situation *at, uint32_t index, uint32_t sources) {
    const uint32_t state = vertex_state(&c->guesser.edges[index]), coarse = state < 2 ? state : 2;
    const uint32_t structure = (sources & ~PATTERN_SOURCES) << 3 | coarse;
    const uint32_t keys[MIXED_CONTEXTS] = {(sources & ~WEAK_SOURCES) << 3 | state, structure, structure};
    offer o = {.score = 0};
    for (size_t i = 0; i < MIXED_CONTEXTS; i++) {
        o.mixed[i] = (uint16_t)(((keys[i] * 0x9E3779B1U ^ at->seed[i]) * 0x85EBCA6BU >> 16) % QP_MIXED_GUESSES);
        o.score += c->model->mixed[o.mixed[i]].log_odds;
    }
    for (; sources; sources &= sources - 1) o.score += c->model->source[at->k][__builtin_ctz(sources)].log_odds;
    return o;
}

static bool code_offer(index_coder *c, const situation *at, const offer *o, uint32_t sources, qp_weight *rank,
                       bool right) {
    qp_inputs inputs;
    inputs.count = 0;
    qp_add_context(&inputs, rank);
    for (size_t i = 0; i < MIXED_CONTEXTS; i++) qp_add_input(&inputs, &c->model->mixed[o->mixed[i]], 2 * QP_INPUT_ONE);
    for (; sources && inputs.count < QP_MOST_INPUTS; sources &= sources - 1)
        qp_add_context(&inputs, &c->model->source[at->k][__builtin_ctz(sources)]);
    return qp_tape_mixed(c->tape, &inputs, right);
}

static bool code_missed(index_coder *c, const situation *at, uint32_t best_sources, const qp_guesses *guesses,
                        uint32_t index) {
    bool missed = true;
    for (size_t i = 0; i < guesses->count; i++) missed &= guesses->index[i] != index;
    qp_inputs inputs;
    inputs.count = 0;
    qp_add_context(&inputs, &c->model->missed_after[at->k][c->misses & 255]);
    qp_add_context(&inputs, &c->model->missed_despite[at->k][qp_bit_length(best_sources >> 1)][at->state]);
    qp_add_context(&inputs, &c->model->mixed[at->seed[0] % QP_MIXED_GUESSES]);
    qp_add_context(&inputs, &c->model->mixed[at->seed[1] % QP_MIXED_GUESSES]);
    return qp_tape_mixed(c->tape, &inputs, missed);
}

/* Returns the sources of the right guess, or 0. Once the best has failed, one flag can dismiss all the others. */
static uint32_t code_guessed(index_coder *c, size_t corner, uint32_t *index) {
    qp_guesses guesses;
    offer offers[QP_MOST_GUESSES];
    const situation at = survey(c, corner);
    qp_guess_index(&c->guesser, corner, &guesses);
    for (size_t i = 0; i < guesses.count; i++) offers[i] = weigh(c, &at, guesses.index[i], guesses.sources[i]);
    for (size_t rank = 0; rank < guesses.count; rank++) {
        size_t best = 0;
        for (size_t i = 1; i < guesses.count; i++) best = offers[i].score > offers[best].score ? i : best;
        const size_t left = guesses.count - rank - 1;
        qp_weight *weight =
            &c->model->rank[at.k][rank < QP_RANKS ? rank : QP_RANKS - 1][rank ? left > 2 : c->misses & 3];
        if ((rank > 0 && left == 0) ||
            code_offer(c, &at, &offers[best], guesses.sources[best], weight, guesses.index[best] == *index)) {
            *index = guesses.index[best];
            return guesses.sources[best];
        }
        if (rank == 0 && code_missed(c, &at, guesses.sources[best], &guesses, *index)) break;
        offers[best].score = INT32_MIN;
    }
    return 0;
}

static bool is_recent(const index_coder *c, uint32_t index) {
    const uint32_t entered = c->guesser.edges[index].entered;
    return entered && c->entered - entered < RECENT;
}

static void list_references(const qp_guesser *g, size_t corner, uint32_t references[QP_REFERENCES]) {
    const uint32_t *index = g->list->index;
    for (size_t back = 1; back <= EARLIER_CORNERS; back++)
        references[back - 1] = corner >= back ? index[corner - back] : 0;
    references[EARLIER_CORNERS] = g->newest;
    references[EARLIER_CORNERS + 1] = qp_echoed_index(g, corner, LONG_ECHO);
    references[EARLIER_CORNERS + 2] = 2 * qp_index_before(index, corner, 2) - qp_index_before(index, corner, 4);
    references[EARLIER_CORNERS + 3] = qp_same_step_index(g, corner);
}

static int32_t half_bits(uint32_t count) {
    const unsigned length = qp_bit_length(count);
    return (int32_t)(2 * length + (length > 1 ? count >> (length - 2) & 1 : 0));
}

/* Naming a reference costs bits too, so one that is seldom taken must be far nearer. */
static unsigned choose_reference(uint32_t chosen[QP_REFERENCES], const uint32_t *references, uint32_t index) {
    unsigned best = 0;
    int32_t least = INT32_MAX;
    for (unsigned r = 0; r < QP_REFERENCES; r++) {
        const int32_t cost = half_bits((uint32_t)qp_size_of((int32_t)(index - references[r]))) -
                             3 * half_bits(chosen[r] + LEAST_SHARE) / 2;
        if (cost < least) best = r;
        if (cost < least) least = cost;
        chosen[r] -= chosen[r] >> 8;
    }
    chosen[best] += 256;
    return best;
}

static uint32_t code_jump(index_coder *c, size_t corner, uint32_t index) {
    const size_t context = corner % 3 + 3 * (c->misses >> 1 & 1);
    uint32_t references[QP_REFERENCES];
    list_references(&c->guesser, corner, references);
    const unsigned wanted = qp_tape_reads(c->tape) ? 0 : choose_reference(c->model->chosen[context], references, index);
    const unsigned r = qp_code_symbol(&c->tape->coder, c->model->reference[context], QP_REFERENCE_BITS, wanted);
    qp_tally *tally = &c->model->jump[context][r < corner % 3 ? 0 : r < EARLIER_CORNERS ? 1 : 2];
    return references[r] + (uint32_t)qp_code_signed(&c->tape->coder, tally, (int32_t)(index - references[r]));
}

static uint32_t code_unguessed(index_coder *c, size_t corner, uint32_t index) {
    const size_t k = corner % 3;
    const bool recent = qp_code_flag(&c->tape->coder, &c->model->recent[k][c->was_recent & 3], is_recent(c, index));
    c->was_recent = c->was_recent << 1 | recent;
    if (!recent) return code_jump(c, corner, index);
    const uint64_t age =
        qp_code_count(&c->tape->coder, &c->model->age[k], c->entered - c->guesser.edges[index].entered);
    return c->recent[(c->entered - age) % RECENT];
}

/* Within a long repeat, one flag stands for all the guessing. */
static uint32_t code_index(index_coder *c, size_t corner, uint32_t index) {
    const uint32_t run = c->guesser.echoes->run[LONG_ECHO];
    if (run >= SURE_RUN) {
        const uint32_t echoed = qp_echoed_index(&c->guesser, corner, LONG_ECHO);
        const size_t length = (size_t)qp_between(qp_bit_length(run / SURE_RUN) - 1, 0, 3);
        if (echoed < c->guesser.list->value_count &&
            qp_code_flag(&c->tape->coder, &c->model->run_goes_on[length], index == echoed))
            return echoed;
    }
    const uint32_t sources = code_guessed(c, corner, &index);
    memmove(c->outcomes + 1, c->outcomes, sizeof c->outcomes - sizeof *c->outcomes);
    c->outcomes[0] = sources;
    c->misses = c->misses << 1 | !sources;
    return sources ? index : code_unguessed(c, corner, index);
}

static bool code_corner(index_coder *c, size_t corner) {
    const qp_corner_list *list = c->guesser.list;
    const bool reads = qp_tape_reads(c->tape);
    uint32_t index = list->owner ? list->of_owner[list->owner[corner]] : QP_NONE;
    if (index == QP_NONE) index = code_index(c, corner, reads ? 0 : list->index[corner]);
    if (index >= list->value_count) return qp_tape_damaged(c->tape);
    if (reads) list->index[corner] = index;
    if (list->owner) list->of_owner[list->owner[corner]] = index;
    if (!is_recent(c, index)) {
        c->guesser.edges[index].entered = ++c->entered;
        c->recent[c->entered % RECENT] = index;
    }
    qp_guesser_learn(&c->guesser, corner);
    return true;
}

bool qp_code_corner_list(qp_tape *tape, qp_index_model *model, qp_echoes *echoes, const qp_corner_list *list) {
    if (list->triangle_count == 0) return true;
    if (list->value_count == 0) return qp_tape_damaged(tape);
    qp_arena arena = {0};
    index_coder c = {.tape = tape, .model = model};
    bool ok = qp_guesser_init(&c.guesser, list, echoes, &arena) || qp_tape_no_memory(tape);
    for (size_t t = 0; ok && t < list->triangle_count; t++)
        ok = qp_tape_step(tape) && code_corner(&c, 3 * t) && code_corner(&c, 3 * t + 1) && code_corner(&c, 3 * t + 2);
    qp_arena_release(&arena);
    return ok;
}
