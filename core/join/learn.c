/* Greedy covering for a decision list (Rivest, 1987). Each rule is grown by Quinlan's gain until the cells that it
 * matches, among those still open, are all on one side; the one that closes the most for its price goes next. */
#include "core/join/learn.h"

#include <string.h>

enum { LONGEST_RULE = 40, STARTS = 3 };

/* In bits, roughly. */
#define RULE_PRICE 3.0
#define CONDITION_PRICE 7.0
#define NEW_DIVIDER_PRICE 14.0
/* What a rule of the last result is worth more. */
#define LOYALTY 1.5

typedef struct rule {
    uint32_t condition[LONGEST_RULE];
    size_t size, closes;
    bool inside;
} rule;

/* A set of cells, as those of its words that are not 0. The first `split` are of cells outside. */
typedef struct cell_set {
    uint64_t *bits;
    uint32_t *word;
    size_t count, split;
} cell_set;

typedef struct learner {
    const qp_implicit *functions;
    size_t function_count, words, outside_words;
    uint64_t *columns; /* for each function, the cells where it is positive */
    cell_set all, open, matched;
    bool *used;
    double *gains; /* for each condition */
    QP_ARRAY(rule) rules;
} learner;

/* ---- Sets of cells ---- */

static size_t ones_in(uint64_t bits) {
    bits -= bits >> 1 & UINT64_C(0x5555555555555555);
    bits = (bits & UINT64_C(0x3333333333333333)) + (bits >> 2 & UINT64_C(0x3333333333333333));
    return (size_t)(((bits + (bits >> 4)) & UINT64_C(0x0F0F0F0F0F0F0F0F)) * UINT64_C(0x0101010101010101) >> 56);
}

static uint64_t matches(const learner *l, const rule *r, size_t word) {
    uint64_t bits = UINT64_MAX;
    for (const uint32_t *c = r->condition; bits && c < r->condition + r->size; c++)
        bits &= l->columns[*c / 2 * l->words + word] ^ (*c & 1 ? 0 : UINT64_MAX);
    return bits;
}

/* Those of `from` that the rule matches, or that it does not. `to` may be `from`. */
static void select_cells(const learner *l, const cell_set *from, const rule *r, bool matching, cell_set *to) {
    size_t count = 0, split = 0;
    for (size_t i = 0; i < from->count; i++) {
        const uint64_t bits = from->bits[i] & (matches(l, r, from->word[i]) ^ (matching ? 0 : UINT64_MAX));
        if (!bits) continue;
        to->bits[count] = bits;
        to->word[count++] = from->word[i];
        split += from->word[i] < l->outside_words;
    }
    to->count = count;
    to->split = split;
}

static size_t words_on(const cell_set *set, bool inside) {
    return inside ? set->count - set->split : set->split;
}

/* Of one side, and where `column` has ones unless that is NULL. */
static size_t cells_on(const cell_set *set, bool inside, const uint64_t *column) {
    size_t count = 0;
    for (size_t i = inside ? set->split : 0; i < (inside ? set->count : set->split); i++)
        count += ones_in(set->bits[i] & (column ? column[set->word[i]] : UINT64_MAX));
    return count;
}

/* ---- One rule ---- */

/* Within 0.01, and unlike log2() the same in every C library. */
static double rough_log2(double value) {
    int exponent;
    const double rest = 2 * frexp(value, &exponent) - 1;
    return exponent - 1 + rest * (1.3466 - 0.3466 * rest);
}

static double price_of(const learner *l, uint32_t condition) {
    return CONDITION_PRICE + (l->functions[condition / 2].divider && !l->used[condition / 2] ? NEW_DIVIDER_PRICE : 0);
}

/* Sets the gain of each condition, for a rule that matches `set` so far. It is 0 where that would be no progress. */
static void weigh_conditions(learner *l, const cell_set *set, bool inside) {
    const size_t right = cells_on(set, inside, NULL), wrong = cells_on(set, !inside, NULL);
    const double doubt = rough_log2((double)(right + wrong) / (double)right);
    for (size_t f = 0; f < l->function_count; f++) {
        const uint64_t *column = l->columns + f * l->words;
        const size_t wrong_above = cells_on(set, !inside, column), right_above = cells_on(set, inside, column);
        for (uint32_t c = qp_condition(f, false); c <= qp_condition(f, true); c++) {
            const double kept = (double)(c & 1 ? right_above : right - right_above);
            const size_t left = c & 1 ? wrong_above : wrong - wrong_above;
            l->gains[c] =
                kept == 0 || left == wrong
                    ? 0
                    : fmax(kept * (doubt - rough_log2(1 + (double)left / kept)), 1e-9 * kept) / price_of(l, c);
        }
    }
}

static uint32_t best_condition(const learner *l) {
    uint32_t best = 0;
    for (uint32_t c = 1; c < 2 * l->function_count; c++) best = l->gains[c] > l->gains[best] ? c : best;
    return best;
}

static bool is_pure(learner *l, const rule *r) {
    select_cells(l, &l->open, r, true, &l->matched);
    return words_on(&l->matched, !r->inside) == 0;
}

static rule without(const rule *r, size_t i) {
    rule shorter = *r;
    memmove(shorter.condition + i, r->condition + i + 1, (--shorter.size - i) * sizeof *r->condition);
    return shorter;
}

/* Adds conditions until it is pure, and drops those that it then does not need. Returns its worth, which may be 0. */
static double complete(learner *l, rule *r) {
    const size_t given = r->size;
    while (!is_pure(l, r)) {
        if (words_on(&l->matched, r->inside) == 0 || r->size == LONGEST_RULE) return 0;
        weigh_conditions(l, &l->matched, r->inside);
        r->condition[r->size++] = best_condition(l);
    }
    if (l->matched.count == 0) return 0;
    for (size_t i = r->size > given ? r->size - 1 : 0; i-- > 0;) {
        const rule shorter = without(r, i);
        if (is_pure(l, &shorter)) *r = shorter;
    }
    is_pure(l, r);
    double price = RULE_PRICE;
    for (size_t i = 0; i < r->size; i++) price += price_of(l, r->condition[i]);
    return (double)cells_on(&l->matched, r->inside, NULL) / price;
}

static void contend(learner *l, rule r, double bonus, rule *best, double *worth) {
    const double own = complete(l, &r) * bonus;
    if (own > *worth) *best = r, *worth = own;
}

/* False when there is none. */
static bool choose_rule(learner *l, const qp_indices *earlier, rule *best) {
    double worth = 0;
    for (unsigned inside = 0; inside < 2; inside++) {
        uint32_t starts[STARTS];
        weigh_conditions(l, &l->open, inside);
        for (size_t i = 0; i < STARTS; i++) l->gains[starts[i] = best_condition(l)] = 0;
        for (size_t i = 0; i < STARTS; i++) contend(l, (rule){{starts[i]}, 1, .inside = inside}, 1, best, &worth);
    }
    for (const uint32_t *old = earlier->items; old && qp_rule_size(old); old = qp_next_rule(old)) {
        rule r = {.size = qp_rule_size(old), .inside = qp_rule_is_inside(old)};
        memcpy(r.condition, old + 1, r.size * sizeof *old);
        const bool pure = is_pure(l, &r);
        const size_t right = cells_on(&l->matched, r.inside, NULL);
        const bool promising =
            LOYALTY * (double)right > worth * (RULE_PRICE + CONDITION_PRICE * (double)(r.size + !pure));
        if (promising && 4 * cells_on(&l->matched, !r.inside, NULL) <= right + 4) contend(l, r, LOYALTY, best, &worth);
    }
    return worth > 0;
}

/* ---- The list ---- */

/* Whether the rules from `first` on, with `instead` in its place, put every cell of `open` on its side. */
static bool still_holds(const learner *l, size_t first, const rule *instead) {
    for (size_t i = 0; i < l->open.count; i++) {
        uint64_t left = l->open.bits[i];
        for (size_t k = first + !instead; left && k < l->rules.count; k++) {
            const rule *r = k == first ? instead : &l->rules.items[k];
            const uint64_t hit = left & matches(l, r, l->open.word[i]);
            if (hit && r->inside != (i >= l->open.split)) return false;
            left ^= hit;
        }
    }
    return true;
}

/* Later rules often cover what an earlier one was chosen for. */
static void drop_idle_rules(learner *l) {
    select_cells(l, &l->all, &(rule){0}, true, &l->open);
    for (size_t k = 0; k + 1 < l->rules.count;) {
        rule *r = &l->rules.items[k];
        if (still_holds(l, k, NULL)) {
            memmove(r, r + 1, (--l->rules.count - k) * sizeof *r);
            continue;
        }
        select_cells(l, &l->open, r, false, &l->open);
        k++;
    }
}

static bool cover(learner *l, const qp_indices *earlier) {
    select_cells(l, &l->all, &(rule){0}, true, &l->open);
    rule next;
    while (words_on(&l->open, false) && words_on(&l->open, true) && choose_rule(l, earlier, &next)) {
        if (!QP_PUSH(&l->rules, next)) return false;
        for (size_t i = 0; i < next.size; i++) l->used[next.condition[i] / 2] = true;
        select_cells(l, &l->open, &next, false, &l->open);
    }
    const bool inside = words_on(&l->open, false) == 0;
    while (l->rules.count && l->rules.items[l->rules.count - 1].inside == inside) l->rules.count--;
    return QP_PUSH(&l->rules, (rule){.inside = inside});
}

static cell_set make_set(size_t words, qp_arena *arena) {
    return (cell_set){QP_ZEROS(arena, uint64_t, words), QP_ALLOC(arena, uint32_t, words), 0, 0};
}

static bool lay_out(learner *l, const qp_witnesses *witnesses, qp_arena *arena) {
    qp_chambers cells;
    if (!qp_chambers_find(witnesses, &cells, arena)) return false;
    size_t inside = 0;
    for (size_t i = 0; i < cells.count; i++) inside += qp_chamber_is_inside(&cells.items[i]);
    l->outside_words = (cells.count - inside + 63) / 64;
    l->words = l->outside_words + (inside + 63) / 64;
    l->columns = QP_ZEROS(arena, uint64_t, l->words * l->function_count);
    l->all = make_set(l->words, arena), l->open = make_set(l->words, arena), l->matched = make_set(l->words, arena);
    l->used = QP_ZEROS(arena, bool, l->function_count);
    l->gains = QP_ALLOC(arena, double, 2 * l->function_count);
    if (arena->failed) return false;
    size_t next[2] = {0, 64 * l->outside_words};
    for (const qp_chamber *cell = cells.items; cell < cells.items + cells.count; cell++) {
        const size_t place = next[qp_chamber_is_inside(cell)]++;
        const qp_witness *witness = &witnesses->list.items[cells.members[cell->first]];
        l->all.bits[place / 64] |= UINT64_C(1) << place % 64;
        for (size_t f = 0; f < l->function_count; f++)
            l->columns[f * l->words + place / 64] |= (uint64_t)qp_witness_sign(witness, f) << place % 64;
    }
    for (; l->all.count < l->words; l->all.count++) l->all.word[l->all.count] = (uint32_t)l->all.count;
    return true;
}

bool qp_learn_rules(const qp_witnesses *witnesses, qp_indices *rules) {
    qp_arena scratch = {0};
    learner l = {.functions = witnesses->functions.items, .function_count = witnesses->functions.count};
    bool done = lay_out(&l, witnesses, &scratch) && cover(&l, rules);
    if (done) drop_idle_rules(&l);
    rules->count = 0;
    for (size_t k = 0; done && k < l.rules.count; k++) {
        const rule *r = &l.rules.items[k];
        done = QP_PUSH(rules, qp_rule_head(r->size, r->inside));
        for (size_t i = 0; done && i < r->size; i++) done = QP_PUSH(rules, r->condition[i]);
    }
    qp_free(l.rules.items);
    qp_arena_release(&scratch);
    return done;
}
