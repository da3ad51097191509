/* The sets of numbers that files really hold, each counted off in rising order by whole ordinals. */
#ifndef QP_CORE_ORDERED_FORM_H
#define QP_CORE_ORDERED_FORM_H

#include <string.h>

#include "core/ordered/tape.h"

/* The numbers are part of the file format. */
typedef enum qp_form_kind {
    QP_FORM_BINARY = 0, /* every double */
    QP_FORM_STEPS = 1,  /* multiples of size * 2^exponent */
    QP_FORM_PARTS = 2,  /* multiples of 1 / size */
    QP_FORM_PLACES = 3, /* decimals with `size` places */
    QP_FORM_DIGITS = 4, /* decimals with `size` significant digits, and at most 22 places */
    QP_FORM_COUNT
} qp_form_kind;

typedef struct qp_form {
    qp_form_kind kind;
    uint32_t size;
    int32_t exponent;
    bool single;    /* each is then rounded to a float */
    bool corrected; /* some values lie beside the form's numbers */
    double unit;    /* follows from the others */
} qp_form;

/* Sets `unit`. False when the members are out of range. */
bool qp_form_prepare(qp_form *form);
/* The ordinal of a number near `value`, which may be infinite. */
int64_t qp_form_ordinal(const qp_form *form, double value);
/* Any ordinal will do, but the result may not be finite. */
double qp_form_number(const qp_form *form, int64_t ordinal);

/* The form that seems to hold the values in the fewest bits. `known`, unless NULL, is one more to try. */
qp_form qp_form_choose(const double *values, size_t count, const qp_form *known);
/* The coarsest lattice that moves `width` numbers by at most `limit`, or the binary form if there is none.
 * `through_one` asks for one that also holds 1. */
qp_form qp_form_for_limit(double limit, unsigned width, bool through_one);
/* The nearest number of the lattice; the value itself where that is too far out to hold the limit. */
double qp_form_snap(const qp_form *lattice, double value);
/* About how many bits the values take in the form, on a scale that only serves to compare forms. */
int64_t qp_form_cost(const qp_form *form, const double *values, size_t count);

static inline qp_form qp_binary_form(bool single) {
    return (qp_form){.kind = QP_FORM_BINARY, .single = single};
}

static inline uint64_t qp_bits_of(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* Tells -0.0 from 0.0. */
static inline bool qp_identical(double a, double b) {
    return qp_bits_of(a) == qp_bits_of(b);
}

/* Ordinals wrap around, so that any two have a difference. */
static inline int64_t qp_ordinal_plus(int64_t a, int64_t b) {
    return (int64_t)((uint64_t)a + (uint64_t)b);
}
static inline int64_t qp_ordinal_minus(int64_t a, int64_t b) {
    return (int64_t)((uint64_t)a - (uint64_t)b);
}

#endif
