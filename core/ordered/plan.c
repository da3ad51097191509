#include "core/ordered/plan.h"

#include "core/base/sort.h"

enum { SAMPLES = 1024, FEW_VALUES = 48, LEAST_EXPONENT = -900, MOST_EXPONENT = 1024 };

bool qp_follow_plan(const qp_value_plan *plan, const qp_value_table *table, qp_walk *walk, qp_fixed_values *fixed) {
    const int exponent = (int)qp_between(plan->exponent, LEAST_EXPONENT, MOST_EXPONENT);
    fixed->scale = ldexp(1, QP_FIXED_BITS - exponent);
    fixed->inverse = ldexp(1, exponent - QP_FIXED_BITS);
    if (plan->in_file_order) {
        qp_walk_in_order(walk, table->file_order, table->file_count);
        return true;
    }
    qp_arena arena = {0};
    uint32_t *queue = QP_ALLOC(&arena, uint32_t, walk->triangle_count);
    uint8_t *seen = QP_ALLOC(&arena, uint8_t, walk->triangle_count);
    const bool ok = !arena.failed;
    if (ok) qp_walk_across_edges(walk, queue, seen);
    qp_arena_release(&arena);
    return ok;
}

static int largest_exponent(const double *numbers, size_t count) {
    double largest = 0;
    int exponent;
    for (size_t i = 0; i < count; i++) largest = fabs(numbers[i]) > largest ? fabs(numbers[i]) : largest;
    (void)frexp(largest, &exponent);
    return exponent;
}

static bool mostly_unit(const qp_value_table *table, size_t count) {
    size_t units = 0;
    if (table->width != 3 || table->surface) return false;
    for (const double *v = table->values; v < table->values + 3 * count; v += 3)
        units += fabs(v[0] * v[0] + v[1] * v[1] + v[2] * v[2] - 1) < 0.04;
    return units > count - count / 8 - 1;
}

/* The bits that a sample would take in the walk's present order, with the best predictor for each axis and setting. */
static uint64_t order_cost(const qp_value_table *table, const qp_walk *walk, const qp_fixed_values *fixed) {
    uint64_t bits[QP_SETTINGS * QP_MOST_CHANNEL_WIDTH][QP_PREDICTORS] = {{0}}, total = 0;
    for (size_t v = 0; v < walk->count; v += (walk->count / SAMPLES + 2) | 1) {
        qp_prediction prediction;
        qp_predict_value(walk, fixed, (uint32_t)v, &prediction);
        for (size_t k = 0; k < table->width; k++) {
            const int64_t actual = qp_form_ordinal(&table->form, table->values[v * table->width + k]);
            for (size_t p = 0; p < QP_PREDICTORS; p++) {
                const int64_t predicted = qp_form_ordinal(&table->form, (double)prediction.by[p][k] * fixed->inverse);
                bits[QP_SETTINGS * k + prediction.setting][p] +=
                    qp_bit_length(qp_size_of(qp_ordinal_minus(actual, predicted)));
            }
        }
    }
    for (size_t row = 0; row < QP_SETTINGS * table->width; row++) {
        uint64_t least = UINT64_MAX;
        for (size_t p = 0; p < QP_PREDICTORS; p++) least = bits[row][p] < least ? bits[row][p] : least;
        total += least;
    }
    return total;
}

static bool choose_order(qp_value_plan *plan, const qp_value_table *table, qp_walk *walk, qp_fixed_values *fixed) {
    if (!qp_follow_plan(plan, table, walk, fixed)) return false;
    if (walk->count < FEW_VALUES) return true;
    for (size_t i = 0; i < walk->count * table->width; i++) fixed->numbers[i] = qp_to_fixed(fixed, table->values[i]);
    const uint64_t across_edges = order_cost(table, walk, fixed);
    qp_walk_in_order(walk, table->file_order, table->file_count);
    plan->in_file_order = order_cost(table, walk, fixed) < across_edges;
    return plan->in_file_order || qp_follow_plan(plan, table, walk, fixed);
}

/* ---- Repeats ---- */

static void clear_map(qp_map *map) {
    memset(map->slots, 0xFF, sizeof *map->slots << map->bits);
}

static bool is_new(qp_map *map, uint64_t key) {
    qp_map_slot *slot = qp_map_find(map, key);
    if (slot->value != QP_NONE) return false;
    *slot = (qp_map_slot){key, 0};
    return true;
}

/* Sets a bit in `cheap` for each number that a mirror image or a neighbour gives away. Returns the mirror images. */
static size_t mark_cheap(const qp_value_table *table, const qp_walk *walk, qp_map *map, uint8_t *cheap) {
    const size_t width = table->width;
    size_t images = 0;
    for (size_t i = 0; i < walk->count; i++) {
        const uint32_t v = walk->order[i];
        if (is_new(map, qp_hash_sizes(table->values + v * width, width))) continue;
        cheap[v] = UINT8_MAX;
        images++;
    }
    for (uint32_t corner = 0; corner < 3 * walk->triangle_count; corner++) {
        const uint32_t a = walk->vertex[corner], b = walk->vertex[qp_next_corner(corner)];
        for (size_t k = 0; k < width && a != b; k++)
            if (table->values[a * width + k] == table->values[b * width + k])
                cheap[walk->rank[a] > walk->rank[b] ? a : b] |= (uint8_t)(1U << k);
    }
    return images;
}

/* A palette spares each repeat the digits that lie between its entries, and costs each entry a little more. */
static bool palette_pays(const qp_form *form, const qp_palette *palette, size_t repeats) {
    uint64_t digits = 0;
    for (size_t i = 1; i < palette->count; i++) {
        const int64_t gap =
            qp_ordinal_minus(qp_form_ordinal(form, palette->sizes[i]), qp_form_ordinal(form, palette->sizes[i - 1]));
        digits += qp_bit_length(qp_size_of(gap) / 2);
    }
    return (double)repeats * ((double)digits / (double)palette->count - 1) > (double)palette->count + 32;
}

typedef struct census {
    qp_map map;
    uint8_t *cheap;
    uint64_t *sizes; /* as bits, which sort as the sizes do */
} census;

static bool choose_palette(const qp_value_table *table, size_t count, size_t k, census *c, qp_palette *out,
                           qp_arena *arena) {
    size_t distinct = 0, repeats = 0;
    clear_map(&c->map);
    for (size_t v = 0; v < count; v++) {
        const uint64_t bits = qp_bits_of(fabs(table->values[v * table->width + k]));
        if (is_new(&c->map, bits)) c->sizes[distinct++] = bits;
        repeats += !(c->cheap[v] >> k & 1);
    }
    if (repeats <= distinct + distinct / 16) return true;
    const qp_palette palette = {QP_ALLOC(arena, double, distinct), distinct};
    if (!palette.sizes || !qp_sort_by_bits(c->sizes, distinct, 0, 64)) return false;
    memcpy(palette.sizes, c->sizes, distinct * sizeof *c->sizes);
    if (palette_pays(&table->form, &palette, repeats - distinct)) *out = palette;
    return true;
}

static bool choose_repeats(qp_value_plan *plan, const qp_value_table *table, const qp_walk *walk, qp_arena *arena) {
    qp_arena scratch = {0};
    census c = {.cheap = QP_ZEROS(&scratch, uint8_t, walk->count), .sizes = QP_ALLOC(&scratch, uint64_t, walk->count)};
    bool ok = !scratch.failed && qp_map_init(&c.map, walk->count, &scratch);
    if (ok) plan->mirrored = mark_cheap(table, walk, &c.map, c.cheap) > walk->count / 16;
    for (size_t k = 0; ok && k < table->width; k++)
        ok = choose_palette(table, walk->count, k, &c, &plan->axes[k].palette, arena);
    qp_arena_release(&scratch);
    return ok;
}

bool qp_make_plan(qp_value_plan *plan, const qp_value_table *table, qp_walk *walk, qp_fixed_values *fixed,
                  qp_arena *arena) {
    plan->exponent = largest_exponent(table->values, walk->count * table->width);
    plan->unit = mostly_unit(table, walk->count);
    return choose_order(plan, table, walk, fixed) &&
           (walk->count < FEW_VALUES || choose_repeats(plan, table, walk, arena));
}
