#include "core/ordered/numbers.h"

#include <math.h>

/* ---- Ordinals on an axis. In a palette, negative numbers count down from -1 ---- */

static int64_t axis_ordinal(const qp_axis *axis, double value) {
    const qp_palette *palette = &axis->palette;
    if (palette->count == 0) return qp_form_ordinal(axis->form, value);
    const double size = fabs(value);
    size_t at = 0;
    for (size_t left = palette->count; left > 1; left -= left / 2)
        at += palette->sizes[at + left / 2] <= size ? left / 2 : 0;
    if (at + 1 < palette->count && palette->sizes[at + 1] - size < size - palette->sizes[at]) at++;
    return signbit(value) ? ~(int64_t)at : (int64_t)at;
}

static double axis_number(const qp_axis *axis, int64_t ordinal) {
    if (axis->palette.count == 0) return qp_form_number(axis->form, ordinal);
    const int64_t at = qp_between(ordinal < 0 ? ~ordinal : ordinal, 0, (int64_t)axis->palette.count - 1);
    return ordinal < 0 ? -axis->palette.sizes[at] : axis->palette.sizes[at];
}

double qp_forecast_place(qp_forecast *forecast, const qp_axis *axis) {
    forecast->ordinal = axis_ordinal(axis, forecast->value);
    const double gaps = axis_number(axis, qp_ordinal_plus(forecast->ordinal, 4)) -
                        axis_number(axis, qp_ordinal_minus(forecast->ordinal, 4));
    forecast->grain = isfinite(gaps) ? qp_level_of(gaps / 8) : forecast->miss;
    return axis_number(axis, forecast->ordinal);
}

/* ---- Misses ---- */

typedef struct length_contexts {
    qp_weight *rows[2 + QP_MISS_HINTS];
} length_contexts;

static bool code_further(qp_tape *tape, const length_contexts *contexts, int steps, bool upward, bool further) {
    const int64_t slot = qp_between(steps, 0, QP_MISS_SLOTS / 2 - 1) * 2 + upward;
    qp_inputs inputs;
    inputs.count = 0;
    for (size_t i = 0; i < 2 + QP_MISS_HINTS; i++) qp_add_context(&inputs, &contexts->rows[i][slot]);
    return qp_tape_mixed(tape, &inputs, further);
}

/* Steps up or down from the expected bit length. */
static int code_length(qp_tape *tape, qp_number_model *model, const qp_forecast *forecast, int expected, bool corrected,
                       int wanted) {
    length_contexts contexts = {{model->by_kind[forecast->kind][expected & 1],
                                 model->by_size[qp_between(expected, 0, QP_SMALL_MISSES - 1)][forecast->refused]}};
    const int least = forecast->refused && !corrected, start = expected / 2 > least ? expected / 2 : least;
    for (size_t h = 0; h < QP_MISS_HINTS; h++) {
        const int64_t apart =
            qp_between(forecast->hint[h] - forecast->grain - 2 * start, -QP_HINT_REACH, QP_HINT_REACH);
        contexts.rows[2 + h] = model->by_hint[h][forecast->hint[h] == QP_NO_LEVEL ? 0 : apart + QP_HINT_REACH + 1];
    }
    int length = start;
    while (length < 64 && code_further(tape, &contexts, length - start, true, wanted > length)) length++;
    if (length > start) return length;
    while (length > least && code_further(tape, &contexts, start - length, false, wanted < length)) length--;
    return length;
}

static int64_t code_miss(qp_tape *tape, qp_number_model *model, const qp_axis *axis, const qp_forecast *forecast,
                         int64_t miss) {
    const bool floats = axis->form->kind == QP_FORM_BINARY && axis->form->single;
    const int expected = (int)qp_between(forecast->miss - forecast->grain + 1, 0, floats ? 60 : 124);
    const uint64_t wanted = qp_size_of(miss);
    const int length = code_length(tape, model, forecast, expected, axis->form->corrected, (int)qp_bit_length(wanted));
    if (length == 0) return 0;
    qp_flag_model *leading = model->leading[qp_between(2 * length - expected + 6, 0, QP_MISS_SLOTS - 1)][length > 3];
    unsigned digits = (unsigned)length - 1;
    uint64_t size = 1;
    for (; digits > 0 && size < 4; digits--)
        size = 2 * size + qp_code_flag(&tape->coder, &leading[size], wanted >> (digits - 1) & 1);
    size = size << digits | qp_code_bits(&tape->coder, digits, wanted);
    return (int64_t)(qp_code_flag(&tape->coder, &model->negative[forecast->kind][forecast->lean], miss < 0) ? -size
                                                                                                            : size);
}

/* The way from a number of the form to the value, counted in floats or doubles. From 0.0 to -0.0 is one step. */
static double code_correction(qp_tape *tape, qp_number_model *model, const qp_form *form, double number, double value) {
    if (!form->corrected || qp_code_flag(&tape->coder, &model->exact[number == 0], qp_identical(number, value)))
        return number;
    const qp_form binary = qp_binary_form(form->single);
    const int64_t from = qp_form_ordinal(&binary, number),
                  way = qp_ordinal_minus(qp_form_ordinal(&binary, value), from);
    return qp_form_number(&binary,
                          qp_ordinal_plus(from, qp_code_signed(&tape->coder, &model->correction[number == 0], way)));
}

double qp_code_number(qp_tape *tape, qp_number_model *model, const qp_axis *axis, const qp_forecast *forecast,
                      double value) {
    const int64_t wanted = qp_tape_reads(tape) ? 0 : qp_ordinal_minus(axis_ordinal(axis, value), forecast->ordinal);
    const int64_t miss = code_miss(tape, model, axis, forecast, wanted);
    const double number = axis_number(axis, qp_ordinal_plus(forecast->ordinal, miss));
    return axis->palette.count ? number : code_correction(tape, model, axis->form, number, value);
}

bool qp_code_palette(qp_tape *tape, qp_number_model *model, qp_axis *axis, size_t most, qp_arena *arena) {
    qp_palette *palette = &axis->palette;
    const uint64_t count = qp_code_count(&tape->coder, &model->palette_size, palette->count);
    if (count > most) return qp_tape_damaged(tape);
    palette->count = (size_t)count;
    if (qp_tape_reads(tape) && count > 0) palette->sizes = QP_ZEROS(arena, double, palette->count);
    if (arena->failed) return qp_tape_no_memory(tape);
    int64_t ordinal = 0, gap = 0;
    for (size_t i = 0; i < palette->count; i++) {
        qp_tally *tally = &model->palette_gap[qp_between(qp_bit_length((uint64_t)gap) / 3, 0, 7)];
        gap = qp_ordinal_minus(qp_form_ordinal(axis->form, palette->sizes[i]), ordinal);
        gap = (int64_t)qp_code_count(&tape->coder, tally, (uint64_t)gap);
        ordinal = qp_ordinal_plus(ordinal, gap);
        palette->sizes[i] =
            code_correction(tape, model, axis->form, qp_form_number(axis->form, ordinal), palette->sizes[i]);
        if (!isfinite(palette->sizes[i])) return qp_tape_damaged(tape);
    }
    return true;
}
