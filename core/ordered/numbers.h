/* Codes one number by how far it lies from a prediction, counted in its form or in a palette. */
#ifndef QP_CORE_ORDERED_NUMBERS_H
#define QP_CORE_ORDERED_NUMBERS_H

#include "core/base/arena.h"
#include "core/ordered/form.h"

enum { QP_MISS_SLOTS = 16, QP_MISS_HINTS = 3, QP_HINT_REACH = 12, QP_MISS_KINDS = 32, QP_SMALL_MISSES = 14 };

typedef struct qp_number_model {
    qp_weight by_kind[QP_MISS_KINDS][2][QP_MISS_SLOTS], by_size[QP_SMALL_MISSES][2][QP_MISS_SLOTS];
    qp_weight by_hint[QP_MISS_HINTS][2 * QP_HINT_REACH + 2][QP_MISS_SLOTS];
    qp_flag_model leading[QP_MISS_SLOTS][2][4], negative[QP_MISS_KINDS][4], exact[2];
    qp_tally correction[2], palette_size, palette_gap[8];
} qp_number_model;

/* The sizes that occur on one axis, rising. With none, the axis counts in its form. */
typedef struct qp_palette {
    double *sizes;
    size_t count;
} qp_palette;

/* A level is a size on a logarithmic scale, in half bits. */
static inline int qp_level_of(double size) {
    return (int)(qp_bits_of(size) >> 51 & 0xFFF);
}

#define QP_NO_LEVEL 0

/* A prediction, and how good it should be. */
typedef struct qp_forecast {
    double value;
    int miss;                /* the level of the expected miss */
    int hint[QP_MISS_HINTS]; /* other levels that go with it, or QP_NO_LEVEL */
    unsigned kind;           /* below QP_MISS_KINDS */
    unsigned lean;           /* below 4: a context for the sign */
    bool refused;            /* the nearest number is known to be wrong */

    /* qp_forecast_place sets these. */
    int64_t ordinal;
    int grain; /* the level of the gap between the numbers there */
} qp_forecast;

typedef struct qp_axis {
    const qp_form *form;
    qp_palette palette;
} qp_axis;

/* Returns the axis's number nearest to the forecast. */
double qp_forecast_place(qp_forecast *forecast, const qp_axis *axis);
/* After damage the result may not be finite. */
double qp_code_number(qp_tape *tape, qp_number_model *model, const qp_axis *axis, const qp_forecast *forecast,
                      double value);
/* When reading, allocates at most `most` sizes. False on any failure, which the tape then holds. */
bool qp_code_palette(qp_tape *tape, qp_number_model *model, qp_axis *axis, size_t most, qp_arena *arena);

#endif
