/* A binary arithmetic coder that runs either way, so that one function describes a stream for both writing and
 * reading. Each call takes the value to write, and returns the value written or read. */
#ifndef QP_CORE_ENTROPY_CODER_H
#define QP_CORE_ENTROPY_CODER_H

#include "core/base/array.h"

#define QP_CERTAIN 65536U

typedef struct qp_coder {
    qp_bytes *out;             /* NULL when reading */
    const uint8_t *next, *end; /* when reading */
    uint32_t low, high, window;
    unsigned overrun; /* bytes wanted past the end */
    bool failed;      /* writing ran out of memory, or reading ran out of bytes */
} qp_coder;

qp_coder qp_coder_writing(qp_bytes *out);
qp_coder qp_coder_reading(const uint8_t *data, size_t size);
/* Writes the last byte. */
void qp_coder_finish(qp_coder *coder);

/* `chance`, of a 1, is from 1 to QP_CERTAIN - 1. */
bool qp_code_bit(qp_coder *coder, uint32_t chance, bool bit);
/* These two spend a whole bit on each binary digit. */
uint64_t qp_code_bits(qp_coder *coder, unsigned count, uint64_t value);
/* Any value of magnitude under 2^62. */
int64_t qp_code_integer(qp_coder *coder, int64_t value);

static inline unsigned qp_bit_length(uint64_t value) {
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

#endif
