/* A decimal is rebuilt by one division or product of two exact doubles, which rounds as a correct parser does
 * (Clinger, "How to read floating point numbers accurately", 1990). */
#include "core/ordered/form.h"

#include <float.h>
#include <math.h>

enum { MOST_PLACES = 22, MOST_DIGITS = 15, SAMPLES = 128, STEP_BITS = 10, CORRECTION_BITS = 6 };

static const double TENS[MOST_PLACES + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                             1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

bool qp_form_prepare(qp_form *form) {
    switch (form->kind) {
    case QP_FORM_BINARY: return true;
    case QP_FORM_STEPS: form->unit = ldexp(form->size, form->exponent); return form->unit > 0 && isfinite(form->unit);
    case QP_FORM_PARTS: form->unit = form->size; return form->size > 0;
    case QP_FORM_PLACES: form->unit = form->size <= MOST_PLACES ? TENS[form->size] : 0; return form->unit > 0;
    case QP_FORM_DIGITS:
        form->unit = form->size >= 1 && form->size <= MOST_DIGITS ? TENS[form->size - 1] : 0;
        return form->unit > 0;
    default: return false;
    }
}

static double within(double value, double reach) {
    return value < -reach ? -reach : value > reach ? reach : value;
}

/* Halves go away from zero, so that a mirrored model stays one. */
static int64_t nearest(double value) {
    return (int64_t)(within(value, 0x1p60) + (value < 0 ? -0.5 : 0.5));
}

static float to_single(double value) {
    return (float)within(value, FLT_MAX);
}

/* Negative numbers count down from -0.0, at -1. */
static int64_t binary_ordinal(double value, bool single) {
    int64_t size = (int64_t)qp_bits_of(fabs(value));
    if (single) {
        const float narrow = to_single(fabs(value));
        uint32_t bits;
        memcpy(&bits, &narrow, sizeof bits);
        size = bits;
    }
    return signbit(value) ? ~size : size;
}

static double binary_number(int64_t ordinal, bool single) {
    const int64_t size = ordinal < 0 ? ~ordinal : ordinal;
    const uint32_t low = (uint32_t)size;
    double wide;
    float narrow;
    memcpy(&wide, &size, sizeof wide);
    memcpy(&narrow, &low, sizeof narrow);
    if (single) wide = narrow;
    return ordinal < 0 ? -wide : wide;
}

static double times_ten_to(double value, int64_t power) {
    return power < 0 ? value / TENS[-power] : value * TENS[power];
}

/* The lowest decade also holds everything down to zero. */
static int64_t digits_ordinal(const qp_form *form, double value) {
    const double size = fabs(value);
    const int64_t binary = (int64_t)(qp_bits_of(size) >> 52) - 1023, leading = (binary + 4096) * 1233 / 4096 - 1233;
    int64_t power = qp_between(leading - form->size, -MOST_PLACES, MOST_PLACES);
    double digits = times_ten_to(size, -power);
    while (digits >= 10 * form->unit && power < MOST_PLACES) digits = times_ten_to(size, -++power);
    const int64_t ordinal = (power + MOST_PLACES) * 9 * (int64_t)form->unit + nearest(within(digits, 10 * form->unit));
    return value < 0 ? -ordinal : ordinal;
}

static double digits_number(const qp_form *form, int64_t ordinal) {
    const int64_t first = (int64_t)form->unit, size = (int64_t)(qp_size_of(ordinal) & INT64_MAX);
    const int64_t decade = qp_between((size - first) / (9 * first), 0, 2 * MOST_PLACES);
    const double number = times_ten_to((double)(size - decade * 9 * first), decade - MOST_PLACES);
    return ordinal < 0 ? -number : number;
}

int64_t qp_form_ordinal(const qp_form *form, double value) {
    if (form->kind == QP_FORM_BINARY) return binary_ordinal(value, form->single);
    if (form->kind == QP_FORM_DIGITS) return digits_ordinal(form, value);
    return nearest(form->kind == QP_FORM_STEPS ? value / form->unit : value * form->unit);
}

double qp_form_number(const qp_form *form, int64_t ordinal) {
    if (form->kind == QP_FORM_BINARY) return binary_number(ordinal, form->single);
    const double number = form->kind == QP_FORM_DIGITS  ? digits_number(form, ordinal)
                          : form->kind == QP_FORM_STEPS ? (double)ordinal * form->unit
                                                        : (double)ordinal / form->unit;
    return form->single ? to_single(number) : number;
}

/* ---- Lattices ---- */

/* Within 2^40 steps of the origin, rounding adds under 2^-11 of a step to the half that snapping moves. */
qp_form qp_form_for_limit(double limit, unsigned width, bool through_one) {
    if (!(limit >= 0x1p-1000)) return qp_binary_form(false);
    const double step = within(limit, 0x1p1000) * 2 / sqrt(width) * (1 - 0x1p-9);
    qp_form form = {.kind = QP_FORM_PARTS};
    if (through_one && step < 1 && step > 0x1p-31) {
        form.size = (uint32_t)(1 / step) + 1;
    } else {
        int exponent;
        form.kind = QP_FORM_STEPS;
        form.size = (uint32_t)ldexp(frexp(step, &exponent), STEP_BITS);
        form.exponent = exponent - STEP_BITS;
    }
    (void)qp_form_prepare(&form);
    return form;
}

double qp_form_snap(const qp_form *lattice, double value) {
    const int64_t ordinal = qp_form_ordinal(lattice, value);
    const double number = qp_form_number(lattice, ordinal);
    return qp_size_of(ordinal) < UINT64_C(1) << 40 && isfinite(number) ? number : value;
}

/* ---- Choosing ---- */

/* In eighths of a bit. Corrections count too, so that a form cannot win by being coarse. */
static int64_t number_cost(const qp_form *form, double value, bool *exact) {
    const int64_t ordinal = qp_form_ordinal(form, value);
    qp_form wide = *form;
    wide.single &= form->kind == QP_FORM_BINARY;
    const double gap = fabs(qp_form_number(&wide, qp_ordinal_plus(ordinal, 1)) - qp_form_number(&wide, ordinal));
    const int64_t own = binary_ordinal(value, form->single);
    const int64_t miss = qp_ordinal_minus(own, binary_ordinal(qp_form_number(form, ordinal), form->single));
    const int64_t fineness = ((int64_t)qp_bits_of(fabs(value)) - (int64_t)qp_bits_of(gap)) / (INT64_C(1) << 49);
    *exact &= miss == 0;
    return qp_between(fineness, 0, 8 * 64) + (miss ? 8 * (qp_bit_length(qp_size_of(miss)) + CORRECTION_BITS) : 0);
}

/* Zeros cost about the same in every form. The samples are scattered so as not to fall in step with the axes. */
static int64_t sampled_cost(const qp_form *form, const double *values, size_t count, int64_t enough, bool *exact) {
    const size_t stride = count / SAMPLES + 1;
    int64_t cost = 0;
    *exact = true;
    for (size_t i = 0; i * stride < count && cost < enough; i++) {
        const double value = values[(i * stride + (i * 0x9E3779B1U >> 8) % stride) % count];
        if (value != 0) cost += number_cost(form, value, exact);
    }
    return cost;
}

int64_t qp_form_cost(const qp_form *form, const double *values, size_t count) {
    bool exact;
    return sampled_cost(form, values, count, INT64_MAX, &exact);
}

typedef struct contest {
    const double *values;
    size_t count;
    bool single;
    qp_form best;
    int64_t cost;
} contest;

/* True when the form holds all the samples, so that no finer one of its kind can do better. */
static bool enter(contest *c, qp_form form) {
    bool exact;
    form.single = c->single;
    if (!qp_form_prepare(&form)) return false;
    const int64_t cost = sampled_cost(&form, c->values, c->count, c->cost, &exact);
    if (cost >= c->cost) return false;
    c->best = form;
    c->cost = cost;
    return exact;
}

static bool holds_all(const qp_form *form, const double *values, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (!qp_identical(qp_form_number(form, qp_form_ordinal(form, values[i])), values[i])) return false;
    return true;
}

/* The largest power of two that divides every value. */
static int32_t common_exponent(const double *values, size_t count) {
    int32_t least = DBL_MAX_EXP - 1;
    for (size_t i = 0; i < count; i++) {
        const uint64_t bits = qp_bits_of(fabs(values[i]));
        const int32_t lowest = (int32_t)(bits >> 52) - 1075 + __builtin_ctzll(bits | UINT64_C(1) << 52);
        if (bits && lowest < least) least = lowest;
    }
    return least;
}

qp_form qp_form_choose(const double *values, size_t count, const qp_form *known) {
    if (known && known->kind != QP_FORM_BINARY && holds_all(known, values, count)) return *known;
    const qp_form floats = qp_binary_form(true);
    contest c = {.values = values, .count = count, .single = holds_all(&floats, values, count), .cost = INT64_MAX};
    (void)enter(&c, floats);
    if (known) (void)enter(&c, *known);
    (void)enter(&c, (qp_form){.kind = QP_FORM_STEPS, .size = 1, .exponent = common_exponent(values, count)});
    (void)enter(&c, (qp_form){.kind = QP_FORM_PARTS, .size = UINT8_MAX});
    (void)enter(&c, (qp_form){.kind = QP_FORM_PARTS, .size = UINT16_MAX});
    for (uint32_t places = 0; places <= (c.single ? 10 : MOST_PLACES); places++)
        if (enter(&c, (qp_form){.kind = QP_FORM_PLACES, .size = places})) break;
    for (uint32_t digits = 3; digits <= (c.single ? 7 : MOST_DIGITS); digits++)
        if (enter(&c, (qp_form){.kind = QP_FORM_DIGITS, .size = digits})) break;
    c.best.corrected = !holds_all(&c.best, values, count);
    return c.best;
}
