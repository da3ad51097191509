#include "core/ordered/repeats.h"

#include <math.h>

enum { WHOLE = 65535, RARE = WHOLE / 100 };

bool qp_sequels_init(qp_sequels *sequels, unsigned bits, qp_arena *arena) {
    *sequels = (qp_sequels){QP_ZEROS(arena, struct qp_sequel, (size_t)1 << bits), bits};
    return sequels->slots != NULL;
}

void qp_offer_repeat(qp_repeats *repeats, double number, qp_repeat_source source) {
    size_t at = 0;
    while (at < repeats->count && !qp_identical(repeats->number[at], number)) at++;
    if (at == repeats->count) {
        repeats->number[repeats->count++] = number;
        repeats->sources[at] = 0;
    }
    repeats->sources[at] |= (uint8_t)(1U << source);
}

void qp_offer_size(qp_repeats *repeats, double number, const qp_forecast *forecast, qp_repeat_source source) {
    qp_offer_repeat(repeats, number == 0 ? number : copysign(number, forecast->value), source);
}

/* An offer takes time, and a refused one is not ruled out later. So it must not be seldom right. */
static bool worth_making(const qp_repeat_model *model, const qp_forecast *forecast, size_t stage, unsigned sources) {
    const int right = WHOLE - model->missed[stage][sources];
    const int64_t bits = qp_between((forecast->miss - forecast->grain) / 2, 0, 16);
    return right > RARE && right > (WHOLE / 2) >> bits;
}

static bool code_offer(qp_tape *tape, qp_repeat_model *model, const qp_forecast *forecast, size_t stage,
                       unsigned before, unsigned sources, double number, size_t refused, bool right) {
    const int first = __builtin_ctz(sources);
    const int apart = (qp_level_of(number - forecast->value) - forecast->miss) / 2;
    const int64_t distance = qp_between(apart + QP_REPEAT_DISTANCES / 2 + 1, 0, QP_REPEAT_DISTANCES - 1);
    qp_inputs inputs;
    inputs.count = 0;
    qp_add_context(&inputs, &model->by_stage[stage][sources]);
    qp_add_context(&inputs, &model->by_before[first][stage ? before : QP_REPEAT_SETS]);
    qp_add_context(&inputs, &model->by_history[first][(model->history[stage][first] & 31U) << 3 | forecast->kind % 8]);
    qp_add_context(&inputs, &model->by_distance[first][distance][refused < 3 ? refused : 3]);
    return qp_tape_mixed(tape, &inputs, right);
}

unsigned qp_code_repeat(qp_tape *tape, qp_repeat_model *model, const qp_repeats *repeats, qp_forecast *forecast,
                        size_t stage, unsigned before, double *value) {
    for (size_t i = 0, refused = 0; i < repeats->count; i++) {
        const double number = repeats->number[i];
        const unsigned sources = repeats->sources[i];
        if (!isfinite(number) || !worth_making(model, forecast, stage, sources)) continue;
        if (code_offer(tape, model, forecast, stage, before, sources, number, refused++,
                       qp_identical(number, *value))) {
            *value = number;
            return sources;
        }
        forecast->refused |= sources >> QP_REPEAT_PREDICTED & 1;
    }
    return 0;
}

void qp_learn_repeats(qp_repeat_model *model, const qp_repeats *repeats, size_t stage, double value) {
    for (size_t i = 0; i < repeats->count; i++) {
        const bool right = qp_identical(repeats->number[i], value);
        uint16_t *missed = &model->missed[stage][repeats->sources[i]];
        uint8_t *history = &model->history[stage][__builtin_ctz(repeats->sources[i])];
        *missed = (uint16_t)(*missed + ((right ? 0 : WHOLE) - *missed) / 32);
        *history = (uint8_t)(*history << 1 | right);
    }
}
