/* Flags and integers whose statistics are learnt as they are coded. Zeroed models are ready. */
#ifndef QP_CORE_ENTROPY_NUMBERS_H
#define QP_CORE_ENTROPY_NUMBERS_H

#include "core/entropy/coder.h"

/* The running chance of one flag. */
typedef struct qp_flag_model {
    int16_t lean; /* the chance of a 1, less a half */
    uint16_t seen;
} qp_flag_model;

/* For numbers that come by the thousand: it learns their bit lengths, leading digits and signs. */
typedef struct qp_tally {
    qp_flag_model zero, negative, length[64], leading[16][4];
} qp_tally;

/* For the few numbers of a header, from which a tally would learn too slowly. Cheap for a value that repeats the last
 * one, or is near it. */
typedef struct qp_change_model {
    qp_flag_model longer[8], negative;
    int64_t last;
} qp_change_model;

bool qp_code_flag(qp_coder *coder, qp_flag_model *model, bool flag);
/* `tree` has 2^bits entries. */
unsigned qp_code_symbol(qp_coder *coder, qp_flag_model *tree, unsigned bits, unsigned symbol);
/* Damaged bytes may give these two any number of their type. */
uint64_t qp_code_count(qp_coder *coder, qp_tally *tally, uint64_t count);
int64_t qp_code_signed(qp_coder *coder, qp_tally *tally, int64_t value);
/* Values are under 2^60 in magnitude, also those read from any bytes. */
int64_t qp_code_change(qp_coder *coder, qp_change_model *model, int64_t value);
/* One that is read outside [least, most] fails the coder. Once that has failed, the result is `least`. */
int64_t qp_code_within(qp_coder *coder, qp_change_model *model, int64_t value, int64_t least, int64_t most);
/* Exactly; one that is a float takes half the bits. */
double qp_code_double(qp_coder *coder, qp_flag_model *is_float, double value);

static inline uint64_t qp_size_of(int64_t value) {
    return value < 0 ? -(uint64_t)value : (uint64_t)value;
}

#endif
