/* The coded stream, as every part of the ordered codec sees it. Like the coder it runs either way: each call takes
 * the value to write, and returns the value written or read. */
#ifndef QP_CORE_ORDERED_TAPE_H
#define QP_CORE_ORDERED_TAPE_H

#include "core/base/clamp.h"
#include "core/base/work.h"
#include "core/entropy/model.h"

typedef struct qp_tape {
    qp_coder coder;
    qp_logistic logistic;
    qp_work *work;
    qp_status status; /* the first failure */
    size_t steps;
    size_t length; /* for progress: the expected steps when writing, the bytes when reading */
} qp_tape;

/* The running chance of one flag. Zeroed to begin with, as are all models here. */
typedef struct qp_odds {
    int16_t lean; /* the chance of a 1, less a half */
    uint16_t seen;
} qp_odds;

/* For whole numbers: their bit length, their leading digits and their sign. */
typedef struct qp_tally {
    qp_odds zero, negative, length[64], leading[16][4];
} qp_tally;

static inline bool qp_tape_reads(const qp_tape *tape) {
    return !tape->coder.out;
}

/* These two record a failure, unless there is one already, and return false. */
bool qp_tape_damaged(qp_tape *tape);
bool qp_tape_no_memory(qp_tape *tape);
/* Counts one triangle or value, and now and then reports progress. False once anything has failed. */
bool qp_tape_step(qp_tape *tape);

bool qp_tape_flag(qp_tape *tape, qp_odds *odds, bool flag);
/* `tree` has 2^bits entries. */
unsigned qp_tape_symbol(qp_tape *tape, qp_odds *tree, unsigned bits, unsigned symbol);
uint64_t qp_tape_count(qp_tape *tape, qp_tally *tally, uint64_t count);
int64_t qp_tape_signed(qp_tape *tape, qp_tally *tally, int64_t value);

static inline bool qp_tape_mixed(qp_tape *tape, const qp_inputs *inputs, bool bit) {
    return qp_code_modelled(&tape->coder, &tape->logistic, inputs, bit);
}

static inline uint64_t qp_size_of(int64_t value) {
    return value < 0 ? -(uint64_t)value : (uint64_t)value;
}

#endif
