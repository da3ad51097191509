/* The coded stream, as every part of the ordered codec sees it. Like the coder it runs either way: each call takes
 * the value to write, and returns the value written or read. */
#ifndef QP_CORE_ORDERED_TAPE_H
#define QP_CORE_ORDERED_TAPE_H

#include "core/base/clamp.h"
#include "core/base/work.h"
#include "core/entropy/model.h"
#include "core/entropy/numbers.h"

typedef struct qp_tape {
    qp_coder coder;
    qp_logistic logistic;
    qp_work *work;
    qp_status status; /* the first failure */
    size_t steps;
    size_t length; /* for progress: the expected steps when writing, the bytes when reading */
} qp_tape;

static inline bool qp_tape_reads(const qp_tape *tape) {
    return !tape->coder.out;
}

/* These two record a failure, unless there is one already, and return false. */
bool qp_tape_damaged(qp_tape *tape);
bool qp_tape_no_memory(qp_tape *tape);
/* Counts one triangle or value, and now and then reports progress. False once anything has failed. */
bool qp_tape_step(qp_tape *tape);

static inline bool qp_tape_mixed(qp_tape *tape, const qp_inputs *inputs, bool bit) {
    return qp_code_modelled(&tape->coder, &tape->logistic, inputs, bit);
}

#endif
