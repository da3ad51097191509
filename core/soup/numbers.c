#include "core/soup/numbers.h"

#include <stdlib.h>

enum { HALF = QP_CERTAIN / 2, MOST_LEAN = HALF - 1, MEMORY = 255, LONGEST = 32 };

bool qp_code_tallied(qp_coder *coder, qp_tally *tally, bool bit) {
    bit = qp_code_bit(coder, (uint32_t)(HALF + tally->lean), bit);
    const int miss = (bit ? MOST_LEAN : -MOST_LEAN) - tally->lean;
    /* Rounding away from zero lets a flag that never changes become all but free. */
    const int divisor = 2 * tally->seen + 3, move = (2 * abs(miss) + divisor - 1) / divisor;
    tally->lean = (int16_t)(tally->lean + (bit ? move : -move));
    if (tally->seen < MEMORY) tally->seen++;
    return bit;
}

static unsigned code_length(qp_coder *coder, qp_number_tally *tally, unsigned length) {
    if (qp_code_tallied(coder, &tally->length[0], length == 0)) return 0;
    unsigned node = 1;
    for (unsigned bit = LONGEST / 2; bit; bit /= 2)
        node = 2 * node + qp_code_tallied(coder, &tally->length[node], (length - 1) & bit);
    return node - LONGEST + 1;
}

uint32_t qp_code_natural(qp_coder *coder, qp_number_tally *tally, uint32_t value) {
    const unsigned length = code_length(coder, tally, qp_bit_length(value));
    if (length < 2) return length;
    const uint32_t top = 2U + qp_code_tallied(coder, &tally->digit[length], value >> (length - 2) & 1);
    return top << (length - 2) | (uint32_t)qp_code_bits(coder, length - 2, value);
}

int64_t qp_code_signed(qp_coder *coder, qp_number_tally *tally, int64_t value) {
    const int64_t magnitude = qp_code_natural(coder, tally, (uint32_t)llabs(value));
    return magnitude && qp_code_bits(coder, 1, value < 0) ? -magnitude : magnitude;
}
