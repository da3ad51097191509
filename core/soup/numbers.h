/* Flags and whole numbers, coded by how often they came before. Zeroed statistics know nothing. */
#ifndef QP_CORE_SOUP_NUMBERS_H
#define QP_CORE_SOUP_NUMBERS_H

#include "core/entropy/coder.h"

typedef struct qp_tally {
    int16_t lean; /* the chance of a 1, less a half */
    uint16_t seen;
} qp_tally;

/* A binary tree over the bit lengths, and the first digit at each length. */
typedef struct qp_number_tally {
    qp_tally length[32], digit[33];
} qp_number_tally;

bool qp_code_tallied(qp_coder *coder, qp_tally *tally, bool bit);
uint32_t qp_code_natural(qp_coder *coder, qp_number_tally *tally, uint32_t value);
/* Of magnitude under 2^32. */
int64_t qp_code_signed(qp_coder *coder, qp_number_tally *tally, int64_t value);

#endif
