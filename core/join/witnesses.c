#include "core/join/witnesses.h"

#include "core/base/table.h"

static void judge_by(qp_witness *witness, size_t index, const qp_implicit *function) {
    uint64_t positive = qp_implicit_value(function, witness->at) > 0;
    for (size_t i = 0; i < witness->pin_count; i++)
        if (witness->pin[i] / 2 == index) positive = witness->pin[i] & 1;
    witness->signs[index / 64] = (witness->signs[index / 64] & ~(UINT64_C(1) << index % 64)) | positive << index % 64;
}

void qp_witness_judge(const qp_witnesses *witnesses, qp_witness *witness) {
    for (size_t f = 0; f < witnesses->functions.count; f++) judge_by(witness, f, &witnesses->functions.items[f]);
}

bool qp_rules_enclose(const uint32_t *rules, const qp_witness *witness) {
    for (;; rules = qp_next_rule(rules)) {
        size_t i = 1;
        while (i <= qp_rule_size(rules) && qp_witness_sign(witness, rules[i] / 2) == (rules[i] & 1)) i++;
        if (i > qp_rule_size(rules)) return qp_rule_is_inside(rules);
    }
}

bool qp_witnesses_set_function(qp_witnesses *witnesses, size_t index, const qp_implicit *function) {
    if (index == witnesses->functions.count && !QP_PUSH(&witnesses->functions, *function)) return false;
    witnesses->functions.items[index] = *function;
    for (size_t w = 0; w < witnesses->list.count; w++) judge_by(&witnesses->list.items[w], index, function);
    return true;
}

void qp_witnesses_release(qp_witnesses *witnesses) {
    qp_free(witnesses->list.items);
    qp_free(witnesses->functions.items);
    *witnesses = (qp_witnesses){0};
}

bool qp_chambers_find(const qp_witnesses *witnesses, qp_chambers *out, qp_arena *arena) {
    const size_t count = witnesses->list.count, words = (witnesses->functions.count + 63) / 64;
    *out = (qp_chambers){QP_ZEROS(arena, qp_chamber, count), 0, QP_ALLOC(arena, uint32_t, count)};
    uint32_t *cell_of = QP_ALLOC(arena, uint32_t, count);
    qp_map by_signs;
    if (!qp_map_init(&by_signs, count, arena) || arena->failed) return false;
    for (size_t w = 0; w < count; w++) {
        const qp_witness *witness = &witnesses->list.items[w];
        uint64_t key = 0;
        for (size_t i = 0; i < words; i++) key = qp_scramble(key ^ witness->signs[i]);
        qp_map_slot *slot = qp_map_find(&by_signs, key);
        if (slot->value == QP_NONE) *slot = (qp_map_slot){key, (uint32_t)out->count++};
        qp_chamber *cell = &out->items[cell_of[w] = slot->value];
        cell->count[witness->inside]++;
        cell->firm[witness->inside] += witness->firm;
    }
    uint32_t end = 0;
    for (qp_chamber *cell = out->items; cell < out->items + out->count; cell++)
        cell->first = end += cell->count[0] + cell->count[1];
    for (uint32_t w = (uint32_t)count; w-- > 0;) out->members[--out->items[cell_of[w]].first] = w;
    return true;
}
