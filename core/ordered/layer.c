#include "core/ordered/layer.h"

static uint64_t hash_value(const double *value, unsigned width, uint32_t position) {
    uint64_t hash = position;
    for (size_t k = 0; k < width; k++) hash = qp_hash(qp_hash(hash + 1) ^ qp_bits_of(value[k]));
    return hash;
}

/* Numbers the different values by first use, and counts the used ones that equal another. A channel's values merge
 * only at one position: two that are equal by chance say nothing about their neighbours. */
static bool find_equals(const qp_layer *layer, uint32_t *merged, uint32_t *merged_of, uint32_t *equals) {
    const qp_corner_list *list = &layer->list;
    const size_t width = layer->width;
    qp_arena arena = {0};
    qp_map first_with;
    uint32_t count = 0;
    if (!qp_map_init(&first_with, list->value_count, &arena)) return false;
    for (size_t corner = 0; corner < 3 * list->triangle_count; corner++) {
        const uint32_t index = list->index[corner];
        if (merged_of[index] == QP_NONE) {
            const double *value = layer->values + index * width;
            const uint64_t key = hash_value(value, layer->width, list->guide ? list->guide[corner] : 0);
            qp_map_slot *slot = qp_map_find(&first_with, key);
            const bool equal = slot->value != QP_NONE &&
                               memcmp(value, layer->values + slot->value * width, width * sizeof *value) == 0;
            merged_of[index] = equal ? merged_of[slot->value] : count++;
            *equals += equal;
            *slot = (qp_map_slot){key, index};
        }
        merged[corner] = merged_of[index];
    }
    qp_arena_release(&arena);
    return true;
}

/* Unused values take the last indices, in their order. */
static bool number_unused(qp_layer *layer, uint32_t *merged_of) {
    uint32_t next = layer->merged_count;
    for (uint32_t v = layer->list.value_count; v-- > 0;) {
        if (merged_of[v] != QP_NONE) continue;
        if (next == 0) return false;
        merged_of[v] = --next;
    }
    return true;
}

static bool code_merging(qp_tape *tape, qp_layer_model *model, qp_echoes *echoes, qp_layer *layer, qp_arena *arena) {
    qp_corner_list list = layer->list;
    const size_t map_bytes = list.value_count * sizeof *list.of_owner;
    uint32_t equals = 0;
    list.owner = list.index;
    list.index = QP_ALLOC(arena, uint32_t, 3 * list.triangle_count);
    list.of_owner = QP_ALLOC(arena, uint32_t, list.value_count);
    if (arena->failed) return qp_tape_no_memory(tape);
    memset(list.of_owner, 0xFF, map_bytes);
    if (!qp_tape_reads(tape) && !find_equals(layer, list.index, list.of_owner, &equals)) return qp_tape_no_memory(tape);
    const uint64_t coded = qp_code_count(&tape->coder, &model->equals, equals);
    if (coded == 0) return true;
    if (coded >= list.value_count) return qp_tape_damaged(tape);
    list.value_count -= (uint32_t)coded;
    layer->merged = list.index;
    layer->merged_count = list.value_count;
    layer->merged_of = list.of_owner;
    memset(list.of_owner, 0xFF, map_bytes);
    if (!qp_code_corner_list(tape, &model->merged_indices, echoes, &list)) return false;
    return number_unused(layer, list.of_owner) || qp_tape_damaged(tape);
}

static void gather_values(const qp_layer *layer, double *values) {
    const size_t width = layer->width;
    for (size_t v = 0; v < layer->list.value_count; v++)
        memcpy(values + (layer->merged_of ? layer->merged_of[v] : v) * width, layer->values + v * width,
               width * sizeof *values);
}

/* Moves the values onto the lattice, unless they stand on a coarser one already. */
static qp_form settle_values(const qp_layer *layer, double *values) {
    const size_t count = (size_t)layer->merged_count * layer->width;
    const qp_form lattice = qp_form_for_limit(layer->limit, layer->width, layer->through_one);
    if (lattice.kind == QP_FORM_BINARY) return qp_form_choose(values, count, NULL);
    const qp_form exact = layer->may_be_exact ? qp_form_choose(values, count, NULL) : lattice;
    const int64_t exact_cost = layer->may_be_exact ? qp_form_cost(&exact, values, count) : INT64_MAX;
    for (size_t i = 0; i < count; i++) values[i] = qp_form_snap(&lattice, values[i]);
    if (qp_form_cost(&lattice, values, count) <= exact_cost) return qp_form_choose(values, count, &lattice);
    gather_values(layer, values);
    return exact;
}

static bool code_table(qp_tape *tape, qp_value_model *model, qp_sequels *sequels, const qp_layer *layer,
                       double *values) {
    qp_arena arena = {0};
    qp_walk walk = {
        .vertex = layer->merged, .triangle_count = layer->list.triangle_count, .count = layer->merged_count};
    qp_value_table table = {.values = values,
                            .width = layer->width,
                            .surface = !layer->list.guide,
                            .file_order = layer->merged_of,
                            .file_count = layer->list.value_count};
    if (!qp_tape_reads(tape)) {
        gather_values(layer, values);
        table.form = settle_values(layer, values);
    }
    const bool ok = qp_walk_init(&walk, layer->list.joined, &arena)
                        ? qp_code_layer_values(tape, model, sequels, &table, &walk)
                        : qp_tape_no_memory(tape);
    qp_arena_release(&arena);
    return ok;
}

bool qp_code_layer(qp_tape *tape, qp_layer_model *model, qp_layer_memory *memory, qp_layer *layer, qp_arena *arena) {
    const qp_corner_list *list = &layer->list;
    const size_t width = layer->width;
    layer->merged = list->index;
    layer->merged_count = list->value_count;
    if (!layer->indices_known && !qp_code_corner_list(tape, &model->indices, &memory->echoes, list)) return false;
    if (list->value_count == 0) return true;
    if (!code_merging(tape, model, &memory->echoes, layer, arena)) return false;
    double *coded = QP_ALLOC(arena, double, layer->merged_count *width);
    if (!coded) return qp_tape_no_memory(tape);
    layer->coded = coded;
    if (!code_table(tape, &model->values, &memory->sequels, layer, coded)) return false;
    for (size_t v = 0; qp_tape_reads(tape) && v < list->value_count; v++)
        memcpy(layer->values + v * width, qp_layer_decoded(layer, v), width * sizeof *coded);
    return true;
}
