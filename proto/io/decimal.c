/* Short decimals take one exact floating-point operation (Clinger, "How to read floating point numbers accurately",
 * 1990), and those of up to 19 digits one 128-bit integer operation. The rest go to the C library, spelled without
 * a decimal mark so that the locale has no say. */
#include "proto/io/decimal.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MAX_EXACT_TEN = 22,    /* the last power of ten that a double holds */
    MAX_EXACT_FIVE = 27,   /* the last power of five that 63 bits hold */
    MAX_WORD_DIGITS = 19,  /* so many always fit in 64 bits */
    DECIDING_DIGITS = 768, /* no midpoint between two doubles has more */
};

#define MAX_EXACT_INTEGER (UINT64_C(1) << DBL_MANT_DIG)
#define EXPONENT_CAP INT64_C(1000000000000000) /* more than the digits of any file could make up for */

__extension__ typedef unsigned __int128 uint128;

static const double POWERS_OF_TEN[MAX_EXACT_TEN + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                        1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                                        1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

static uint64_t power_of_five(int exponent) {
    uint64_t power = 1;
    for (uint64_t square = 5; exponent > 0; exponent /= 2, square *= square)
        if (exponent % 2) power *= square;
    return power;
}

static double value_by_integers(qp_decimal d) {
    const uint64_t five = power_of_five(abs(d.exponent));
    if (d.exponent >= 0) return ldexp((double)((uint128)d.digits * five), d.exponent);
    /* The quotient gets 62 or 63 bits. Setting the last for a remainder keeps it from passing for a tie. */
    const int shift = 62 + __builtin_clzll(d.digits) - __builtin_clzll(five);
    const uint128 dividend = (uint128)d.digits << shift;
    const uint64_t quotient = (uint64_t)(dividend / five);
    const bool inexact = (uint128)quotient * five != dividend;
    return ldexp((double)(int64_t)(quotient | inexact), d.exponent - shift);
}

static double value_by_library(qp_decimal d) {
    char text[40];
    (void)snprintf(text, sizeof text, "%" PRIu64 "e%d", d.digits, d.exponent);
    return strtod(text, NULL);
}

static inline double value_of(qp_decimal d) {
    if (d.digits <= MAX_EXACT_INTEGER && abs(d.exponent) <= MAX_EXACT_TEN) {
        const double digits = (double)(int64_t)d.digits;
        return d.exponent < 0 ? digits / POWERS_OF_TEN[-d.exponent] : digits * POWERS_OF_TEN[d.exponent];
    }
    if (d.digits == 0) return 0.0;
    return abs(d.exponent) <= MAX_EXACT_FIVE ? value_by_integers(d) : value_by_library(d);
}

/* The digits of [at, end), less the mark among them, times 10^exponent. */
static double value_of_long_digits(const uint8_t *at, const uint8_t *end, int64_t exponent) {
    char text[DECIDING_DIGITS + 32];
    size_t length = 0;
    bool inexact = false;
    for (; at < end; at++) {
        if (!qp_is_digit(*at)) continue;
        if (length == DECIDING_DIGITS) {
            inexact |= *at != '0';
            exponent++;
        } else if (length > 0 || *at != '0') {
            text[length++] = (char)*at;
        }
    }
    (void)snprintf(text + length, sizeof text - length, "%de%" PRId64, inexact, exponent - 1);
    return strtod(text, NULL);
}

static inline const uint8_t *scan_sign(const uint8_t *at, const uint8_t *end, bool *negative) {
    *negative = at < end && *at == '-';
    return at + (at < end && (*at == '-' || *at == '+'));
}

/* `*digits` wraps round when there are too many; the caller can tell by their number. */
static inline const uint8_t *scan_digits(const uint8_t *at, const uint8_t *end, uint64_t *digits) {
    for (; at < end && qp_is_digit(*at); at++) *digits = *digits * 10 + (uint64_t)(*at - '0');
    return at;
}

/* Fortran writes D for E. */
static inline const uint8_t *scan_exponent(const uint8_t *start, const uint8_t *end, int64_t *exponent) {
    *exponent = 0;
    if (start == end || ((*start | 0x20) != 'e' && (*start | 0x20) != 'd')) return start;
    bool negative;
    const uint8_t *at = scan_sign(start + 1, end, &negative);
    if (at == end || !qp_is_digit(*at)) return start;
    for (; at < end && qp_is_digit(*at); at++)
        if (*exponent < EXPONENT_CAP) *exponent = *exponent * 10 + (*at - '0');
    if (negative) *exponent = -*exponent;
    return at;
}

static bool fits_word(const uint8_t *first, const uint8_t *last, ptrdiff_t digit_count) {
    for (; digit_count > MAX_WORD_DIGITS && first < last && *first <= '0'; first++) digit_count -= *first == '0';
    return digit_count <= MAX_WORD_DIGITS;
}

const uint8_t *qp_decimal_parse(const uint8_t *at, const uint8_t *end, double *value, unsigned *marks) {
    bool negative;
    uint64_t digits = 0;
    const uint8_t *first = scan_sign(at, end, &negative);
    const uint8_t *last = scan_digits(first, end, &digits);
    const ptrdiff_t whole = last - first;
    ptrdiff_t places = 0;
    if (last < end && (*last == '.' || (*last == ',' && end - last > 1 && qp_is_digit(last[1])))) {
        *marks |= *last == '.' ? QP_MARK_POINT : QP_MARK_COMMA;
        const uint8_t *fraction = last + 1;
        last = scan_digits(fraction, end, &digits);
        places = last - fraction;
    }
    if (whole + places == 0) return NULL;

    int64_t exponent;
    at = scan_exponent(last, end, &exponent);
    exponent -= places;
    const bool is_short = fits_word(first, last, whole + places) && llabs(exponent) <= DBL_MAX_10_EXP;
    const double magnitude =
        is_short ? value_of((qp_decimal){digits, (int)exponent}) : value_of_long_digits(first, last, exponent);
    *value = negative ? -magnitude : magnitude;
    return at;
}

static qp_decimal round_by_library(double magnitude, int significant) {
    char text[48];
    (void)snprintf(text, sizeof text, "%.*e", significant - 1, magnitude);
    qp_decimal d = {0};
    const char *c = text;
    for (; *c && *c != 'e'; c++)
        if (qp_is_digit((uint8_t)*c)) d.digits = d.digits * 10 + (uint64_t)(*c - '0');
    if (*c) d.exponent = (int)strtol(c + 1, NULL, 10) - (significant - 1);
    return d;
}

/* Rounds to `significant` digits or one more: the decade is estimated from the binary exponent. */
static qp_decimal round_to_digits(double magnitude, int significant) {
    int exponent;
    const uint64_t mantissa = (uint64_t)(frexp(magnitude, &exponent) * (double)MAX_EXACT_INTEGER);
    const int places = significant - 1 - (int)floor((exponent - 1) * (M_LN2 / M_LN10));
    const int shift = DBL_MANT_DIG - exponent - places;
    if (places < 0 || places > MAX_EXACT_FIVE || shift < 1) return round_by_library(magnitude, significant);
    const uint128 halves = ((uint128)mantissa * power_of_five(places)) >> (shift - 1);
    return (qp_decimal){(uint64_t)((halves + 1) / 2), -places};
}

static qp_decimal exact_decimal(double magnitude) {
    for (int significant = DBL_DIG - 1; significant < DBL_DECIMAL_DIG; significant++) {
        const qp_decimal d = round_to_digits(magnitude, significant);
        if (value_of(d) == magnitude) return d;
    }
    return round_to_digits(magnitude, DBL_DECIMAL_DIG);
}

/* False where the arithmetic of doubles is too coarse for the tolerance. */
static bool round_within(double magnitude, double tolerance, qp_decimal *d) {
    int places = 0;
    while (places < MAX_EXACT_TEN && tolerance * POWERS_OF_TEN[places] < 0.5) places++;
    const double scaled = magnitude * POWERS_OF_TEN[places] + 0.5;
    if (scaled >= (double)MAX_EXACT_INTEGER) return false;
    *d = (qp_decimal){(uint64_t)(int64_t)scaled, -places};
    return fabs(value_of(*d) - magnitude) <= tolerance;
}

qp_decimal qp_decimal_from(double magnitude, double tolerance) {
    qp_decimal d;
    if (tolerance <= 0.0 || !round_within(magnitude, tolerance, &d)) d = exact_decimal(magnitude);
    if (d.digits == 0) return (qp_decimal){0};
    for (; d.digits % 10 == 0; d.digits /= 10) d.exponent++;
    return d;
}
