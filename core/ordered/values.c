/* Each number is first compared with likely repeats, and otherwise coded by its miss. Of a position or a unit vector,
 * the number that the other two say most about comes last. */
#include "core/ordered/values.h"

enum { WHOLE_PULL = 1024, MOST_EXPONENT = 1100 };

typedef struct value_coder {
    qp_tape *tape;
    qp_value_model *model;
    qp_sequels *sequels;
    const qp_value_table *table;
    const qp_walk *walk;
    qp_value_plan plan;
    qp_fixed_values fixed;
    int16_t *misses;   /* for each vertex and stage: the level of its miss, or QP_NO_LEVEL after a repeat */
    qp_sequels images; /* from the sizes of a wing to its vertex; only for a mirrored plan */
    uint64_t *hashes;  /* of each vertex's sizes; likewise */
    uint64_t last_hash, axis_hashes[QP_MOST_CHANNEL_WIDTH];
} value_coder;

/* One value, and what is known of it so far. */
typedef struct value_state {
    uint32_t vertex;
    qp_prediction prediction;
    uint8_t axis[QP_MOST_CHANNEL_WIDTH]; /* of each stage */
    int64_t normal[3];                   /* zero when there is no plane to go by */
    int64_t off[QP_MOST_CHANNEL_WIDTH];  /* for each axis coded: from the pulled prediction to the number */
    double numbers[QP_MOST_CHANNEL_WIDTH];
    const double *image;
    uint64_t hash, key; /* of the numbers so far; and for the sequel */
    unsigned repeated;
    int last_miss;
} value_state;

static const double *value_of(const value_coder *c, uint32_t vertex) {
    return c->table->values + (size_t)vertex * c->table->width;
}

/* ---- Mirror images ---- */

/* The same for a wing and its image, whichever way round the edge runs. */
static uint64_t wing_key(const value_coder *c, const qp_wing *wing, uint32_t tip) {
    return qp_hash(c->hashes[wing->edge[0]] + c->hashes[wing->edge[1]] + qp_hash(c->hashes[tip])) | 1;
}

static const double *find_image(const value_coder *c, const qp_surroundings *around) {
    for (const qp_wing *wing = around->wing; wing < around->wing + around->wing_count; wing++) {
        const uint64_t key = wing_key(c, wing, wing->tip);
        const struct qp_sequel *slot = qp_sequel_slot(&c->images, key);
        if (slot->key == key) return value_of(c, (uint32_t)slot->value);
    }
    return NULL;
}

static void file_wing(const value_coder *c, const uint32_t edge[2], const uint32_t tips[2]) {
    const qp_wing wing = {.edge = {edge[0], edge[1]}};
    for (size_t i = 0; i < 2; i++) {
        const uint64_t key = wing_key(c, &wing, tips[i]);
        *qp_sequel_slot(&c->images, key) = (struct qp_sequel){key, tips[1 - i]};
    }
}

/* Files the two triangles at an edge, if all four vertices are known. A quad's image may have the other diagonal. */
static void file_pair(const value_coder *c, uint32_t edge, uint32_t rank) {
    const qp_walk *walk = c->walk;
    if (walk->across[edge] == QP_NONE) return;
    const uint32_t ends[2] = {walk->vertex[edge], walk->vertex[qp_next_corner(edge)]};
    const uint32_t tips[2] = {walk->vertex[qp_previous_corner(edge)],
                              walk->vertex[qp_previous_corner(walk->across[edge])]};
    for (size_t i = 0; i < 2; i++)
        if (walk->rank[ends[i]] > rank || walk->rank[tips[i]] > rank) return;
    file_wing(c, ends, tips);
    if (walk->diagonal[edge]) file_wing(c, tips, ends);
}

/* The walk may reach the image from any side, so every pair of triangles that this vertex completes is filed. */
static void file_images(const value_coder *c, uint32_t vertex) {
    const qp_fans *fans = &c->walk->fans;
    for (uint32_t i = fans->first[vertex]; i < fans->first[vertex + 1]; i++) {
        file_pair(c, fans->corners[i], c->walk->rank[vertex]);
        file_pair(c, qp_next_corner(fans->corners[i]), c->walk->rank[vertex]);
    }
}

/* ---- Forecasts ---- */

static void order_axes(const value_coder *c, value_state *v) {
    const bool plane = c->table->surface && v->prediction.around.wing_count > 0;
    if (plane) qp_wing_normal(&c->fixed, &v->prediction.around, v->normal);
    if (!plane && !c->plan.unit) return;
    const int64_t *along = plane ? v->normal : v->prediction.by[QP_BY_MESH];
    uint8_t last = 2;
    for (uint8_t k = 0; k < 2; k++) last = qp_size_of(along[k]) > qp_size_of(along[last]) ? k : last;
    v->axis[0] = last == 0;
    v->axis[1] = last == 2 ? 1 : 2;
    v->axis[2] = last;
}

static int64_t pulled(const value_coder *c, const qp_prediction *p, size_t k) {
    return p->by[QP_BY_MESH][k] + p->inward[k] / 32 * (c->model->pull[p->setting] / (WHOLE_PULL / 32));
}

/* How far a number should be off, given how far the earlier ones were. A position stays in the plane of its wings,
 * and the parts of a colour brighten together. */
static int64_t implied_offset(const value_coder *c, const value_state *v, size_t stage) {
    if (!c->table->surface && !c->plan.unit && c->table->width > 2) return stage ? v->off[stage - 1] : 0;
    if (stage != 2 || v->normal[v->axis[2]] == 0) return 0;
    const int64_t first = v->off[v->axis[0]] / 256 * v->normal[v->axis[0]];
    return -(first + v->off[v->axis[1]] / 256 * v->normal[v->axis[1]]) / v->normal[v->axis[2]] * 256;
}

static qp_predictor best_predictor(const int32_t record[QP_PREDICTORS]) {
    const qp_predictor other = record[QP_BY_TREND] < record[QP_BY_LAST] ? QP_BY_TREND : QP_BY_LAST;
    return record[other] + 128 < record[QP_BY_MESH] ? other : QP_BY_MESH;
}

static int64_t mesh_prediction(const value_coder *c, const value_state *v, size_t stage) {
    const bool offset_helps = c->model->offset_gain[v->prediction.setting][stage] >= 0;
    return pulled(c, &v->prediction, v->axis[stage]) + (offset_helps ? implied_offset(c, v, stage) : 0);
}

static void expect_miss(const value_coder *c, const value_state *v, size_t stage, qp_forecast *forecast) {
    const qp_surroundings *around = &v->prediction.around;
    const int reach = qp_level_of((double)v->prediction.reach * c->fixed.inverse);
    int usual = c->model->usual_miss[v->prediction.setting][stage], sum = 0, count = 0;
    if (usual == QP_NO_LEVEL) usual = 16 * (reach ? reach - 2 : qp_level_of(c->fixed.inverse) + 2 * QP_FIXED_BITS - 6);
    for (unsigned i = 0; i < around->neighbour_count; i++) {
        const int miss = c->misses[(size_t)around->neighbour[i] * c->table->width + stage];
        sum += miss;
        count += miss != QP_NO_LEVEL;
    }
    forecast->miss = (16 * sum + usual + 8 * (count + 1)) / (16 * (count + 1));
    forecast->hint[0] = v->last_miss;
    forecast->hint[1] = usual / 16;
    forecast->hint[2] = reach ? reach - (stage == 2 ? 6 : 2) : QP_NO_LEVEL;
}

static qp_forecast make_forecast(const value_coder *c, const value_state *v, size_t stage, int64_t by_mesh) {
    const qp_prediction *p = &v->prediction;
    const size_t k = v->axis[stage];
    const qp_predictor best = best_predictor(c->model->record[p->setting][k]);
    const int64_t predicted = best == QP_BY_MESH ? by_mesh : p->by[best][k];
    qp_forecast forecast = {.value = (double)predicted * c->fixed.inverse,
                            .kind = (unsigned)stage * QP_SETTINGS + p->setting,
                            .lean = best == QP_BY_MESH ? p->inward[k] < 0 : 2 + (k == 0)};
    if (c->plan.unit && stage == 2)
        forecast.value = copysign(qp_unit_remainder(v->numbers[v->axis[0]], v->numbers[v->axis[1]]), forecast.value);
    expect_miss(c, v, stage, &forecast);
    return forecast;
}

static void offer_neighbours(const value_coder *c, const value_state *v, size_t k, qp_repeats *repeats) {
    const qp_surroundings *around = &v->prediction.around;
    uint64_t least[2] = {UINT64_MAX, UINT64_MAX};
    double nearest[2] = {0, 0};
    for (unsigned i = 0; i < around->neighbour_count; i++) {
        const size_t at = (size_t)around->neighbour[i] * c->table->width + k;
        const uint64_t apart = qp_size_of(c->fixed.numbers[at] - v->prediction.by[QP_BY_MESH][k]);
        if (apart >= least[1] || (i > 0 && qp_identical(c->table->values[at], nearest[0]))) continue;
        const size_t place = apart >= least[0];
        least[1] = least[0];
        nearest[1] = nearest[0];
        least[place] = apart;
        nearest[place] = c->table->values[at];
    }
    for (unsigned i = 0; i < 2 && least[i] != UINT64_MAX; i++)
        qp_offer_repeat(repeats, nearest[i], QP_REPEAT_NEIGHBOUR + i);
}

static uint64_t axis_key(const value_coder *c, size_t k) {
    return qp_hash(c->axis_hashes[k] + k) | 1;
}

static void gather_repeats(const value_coder *c, const value_state *v, size_t k, const qp_forecast *forecast,
                           double predicted, qp_repeats *repeats) {
    const uint32_t rank = c->walk->rank[v->vertex];
    double sequel;
    repeats->count = 0;
    if (v->image) qp_offer_size(repeats, v->image[k], forecast, QP_REPEAT_IMAGE);
    if (qp_find_sequel(c->sequels, axis_key(c, k), &sequel)) qp_offer_repeat(repeats, sequel, QP_REPEAT_FOLLOWER);
    if (qp_find_sequel(c->sequels, v->key, &sequel)) qp_offer_size(repeats, sequel, forecast, QP_REPEAT_SEQUEL);
    const bool sign_unsure = repeats->count && qp_level_of(forecast->value) < forecast->miss + 8;
    qp_offer_repeat(repeats, predicted, QP_REPEAT_PREDICTED);
    offer_neighbours(c, v, k, repeats);
    if (rank > 0) qp_offer_repeat(repeats, value_of(c, c->walk->order[rank - 1])[k], QP_REPEAT_LAST);
    if (sign_unsure) qp_offer_repeat(repeats, -repeats->number[0], QP_REPEAT_NEGATED);
}

/* ---- Learning ---- */

static int32_t bits_missed(int64_t miss, uint64_t grain) {
    return 256 * (int32_t)qp_bit_length(qp_size_of(miss) | grain);
}

static void follow(int32_t *mean, int32_t sample, int32_t rate) {
    *mean += (sample - *mean) / rate;
}

/* Only numbers that were no repeats teach, since only they pay for a miss. */
static void learn_miss(value_coder *c, value_state *v, size_t stage, const qp_forecast *forecast, int64_t by_mesh) {
    const qp_prediction *p = &v->prediction;
    const size_t k = v->axis[stage], at = (size_t)v->vertex * c->table->width;
    const int64_t actual = c->fixed.numbers[at + k], offset = implied_offset(c, v, stage);
    const int grain_bits = (forecast->grain - qp_level_of(c->fixed.inverse)) / 2;
    const uint64_t grain = UINT64_C(1) << qp_between(grain_bits - 1, 0, QP_FIXED_BITS);
    for (size_t i = 0; i < QP_PREDICTORS; i++)
        follow(&c->model->record[p->setting][k][i],
               bits_missed(actual - (i == QP_BY_MESH ? by_mesh : p->by[i][k]), grain), 32);
    if (offset)
        follow(&c->model->offset_gain[p->setting][stage],
               bits_missed(v->off[k], grain) - bits_missed(v->off[k] - offset, grain), 64);
    else if (p->inward[k] && qp_size_of(v->off[k]) > grain)
        c->model->pull[p->setting] = (int32_t)qp_between(
            c->model->pull[p->setting] + ((v->off[k] < 0) == (p->inward[k] < 0) ? 2 : -2), -WHOLE_PULL / 2, WHOLE_PULL);

    const int level = qp_level_of(v->numbers[k] - forecast->value);
    int32_t *usual = &c->model->usual_miss[p->setting][stage];
    v->last_miss = (int)qp_between(level, forecast->grain > 4 ? forecast->grain - 3 : 1, INT16_MAX);
    c->misses[at + stage] = (int16_t)v->last_miss;
    follow(usual, 16 * v->last_miss, *usual == QP_NO_LEVEL ? 1 : 8);
}

/* Shifting an axis's hash forgets all but its last few numbers. It finds a copy moved along the other axes. */
static void file_sequels(value_coder *c, const value_state *v, size_t k) {
    qp_file_sequel(c->sequels, v->key, v->numbers[k]);
    qp_file_sequel(c->sequels, axis_key(c, k), v->numbers[k]);
    c->axis_hashes[k] = (c->axis_hashes[k] << 22) + qp_hash(qp_hash(qp_bits_of(v->numbers[k]) + 1));
    __builtin_prefetch(qp_sequel_slot(c->sequels, axis_key(c, k)));
}

/* ---- Coding ---- */

static bool code_stage(value_coder *c, value_state *v, size_t stage) {
    const size_t k = v->axis[stage], at = (size_t)v->vertex * c->table->width + k;
    const qp_axis *axis = &c->plan.axes[k];
    v->key = qp_hash((stage ? v->hash : c->last_hash) + k) | 1;
    __builtin_prefetch(qp_sequel_slot(c->sequels, v->key));
    const int64_t by_mesh = mesh_prediction(c, v, stage);
    qp_forecast forecast = make_forecast(c, v, stage, by_mesh);
    const double predicted = qp_forecast_place(&forecast, axis);
    double number = qp_tape_reads(c->tape) ? 0 : c->table->values[at];

    qp_repeats repeats;
    gather_repeats(c, v, k, &forecast, predicted, &repeats);
    v->repeated = qp_code_repeat(c->tape, &c->model->repeats, &repeats, &forecast, stage, v->repeated, &number);
    if (!v->repeated) number = qp_code_number(c->tape, &c->model->numbers, axis, &forecast, number);
    if (!isfinite(number)) return qp_tape_damaged(c->tape);

    c->table->values[at] = v->numbers[k] = number;
    c->fixed.numbers[at] = qp_to_fixed(&c->fixed, number);
    v->off[k] = c->fixed.numbers[at] - pulled(c, &v->prediction, k);
    v->hash = qp_hash_size(v->hash + k, number);
    file_sequels(c, v, k);
    qp_learn_repeats(&c->model->repeats, &repeats, stage, number);
    if (!v->repeated) learn_miss(c, v, stage, &forecast, by_mesh);
    return true;
}

static bool code_value(value_coder *c, uint32_t vertex) {
    value_state v = {.vertex = vertex, .axis = {0, 1, 2, 3}};
    qp_predict_value(c->walk, &c->fixed, vertex, &v.prediction);
    order_axes(c, &v);
    if (c->plan.mirrored) v.image = find_image(c, &v.prediction.around);
    for (size_t stage = 0; stage < c->table->width; stage++)
        if (!code_stage(c, &v, stage)) return false;
    c->last_hash = qp_hash_sizes(v.numbers, c->table->width);
    if (c->plan.mirrored) {
        c->hashes[vertex] = c->last_hash;
        file_images(c, vertex);
    }
    return qp_tape_step(c->tape);
}

static bool code_form(qp_tape *tape, qp_value_model *model, qp_form *form) {
    qp_form *last = &model->form;
    const bool same = form->kind == last->kind && form->size == last->size && form->exponent == last->exponent;
    if (!qp_code_flag(&tape->coder, &model->same_form, same)) {
        const uint64_t kind = qp_code_count(&tape->coder, &model->form_kind, form->kind);
        if (kind >= QP_FORM_COUNT) return qp_tape_damaged(tape);
        *last = (qp_form){.kind = (qp_form_kind)kind};
        if (kind != QP_FORM_BINARY) last->size = (uint32_t)qp_code_count(&tape->coder, &model->form_size, form->size);
        if (kind == QP_FORM_STEPS)
            last->exponent = (int32_t)qp_code_signed(&tape->coder, &model->form_exponent, form->exponent);
    }
    last->single = qp_code_flag(&tape->coder, &model->single, form->single);
    last->corrected = qp_code_flag(&tape->coder, &model->corrected, form->corrected);
    *form = *last;
    return qp_form_prepare(form) || qp_tape_damaged(tape);
}

static bool code_plan(value_coder *c, qp_arena *arena) {
    qp_value_model *model = c->model;
    qp_value_plan *plan = &c->plan;
    const int64_t change = qp_code_signed(&c->tape->coder, &model->exponent_change, plan->exponent - model->exponent);
    if (qp_size_of(change) > 2 * MOST_EXPONENT) return qp_tape_damaged(c->tape);
    model->exponent = plan->exponent = (int)qp_between(model->exponent + change, -MOST_EXPONENT, MOST_EXPONENT);
    plan->in_file_order = qp_code_flag(&c->tape->coder, &model->in_file_order, plan->in_file_order);
    plan->mirrored = qp_code_flag(&c->tape->coder, &model->mirrored, plan->mirrored);
    plan->unit = c->table->width == 3 && qp_code_flag(&c->tape->coder, &model->unit, plan->unit);
    for (size_t k = 0; k < c->table->width; k++) {
        plan->axes[k].form = &c->table->form;
        if (!qp_code_palette(c->tape, &model->numbers, &plan->axes[k], c->walk->count, arena)) return false;
    }
    return true;
}

static bool prepare(value_coder *c, qp_walk *walk, qp_arena *arena) {
    const size_t numbers = walk->count * c->table->width;
    const bool reads = qp_tape_reads(c->tape);
    c->fixed = (qp_fixed_values){.numbers = QP_ALLOC(arena, int64_t, numbers), .width = c->table->width};
    c->misses = QP_ZEROS(arena, int16_t, numbers);
    if (arena->failed || (!reads && !qp_make_plan(&c->plan, c->table, walk, &c->fixed, arena)))
        return qp_tape_no_memory(c->tape);
    if (!code_plan(c, arena)) return false;
    if (reads && !qp_follow_plan(&c->plan, c->table, walk, &c->fixed)) return qp_tape_no_memory(c->tape);
    if (!c->plan.mirrored) return true;
    c->hashes = QP_ALLOC(arena, uint64_t, walk->count);
    const unsigned bits = (unsigned)qp_between(qp_bit_length(walk->count) + 2, 4, 22);
    return (c->hashes && qp_sequels_init(&c->images, bits, arena)) || qp_tape_no_memory(c->tape);
}

bool qp_code_layer_values(qp_tape *tape, qp_value_model *model, qp_sequels *sequels, qp_value_table *table,
                          qp_walk *walk) {
    qp_arena arena = {0};
    value_coder c = {.tape = tape, .model = model, .sequels = sequels, .table = table, .walk = walk};
    bool ok = code_form(tape, model, &table->form) && prepare(&c, walk, &arena);
    for (size_t i = 0; ok && i < walk->count; i++) ok = code_value(&c, walk->order[i]);
    qp_arena_release(&arena);
    return ok;
}
