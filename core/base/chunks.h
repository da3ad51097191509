/* Loops in a fixed number of pieces, so that what they sum or gather does not depend on the threads. */
#ifndef QP_CORE_BASE_CHUNKS_H
#define QP_CORE_BASE_CHUNKS_H

#include "core/base/work.h"

#define QP_CHUNKS 32U

typedef struct qp_range {
    size_t begin, end;
} qp_range;

static inline qp_range qp_chunk(size_t count, size_t chunk) {
    return (qp_range){count * chunk / QP_CHUNKS, count * (chunk + 1) / QP_CHUNKS};
}

/* Makes the items of a range, and returns their number. With no `out`, it only counts them. */
typedef size_t qp_yield_fn(const void *user, qp_range range, void *out);

typedef struct qp_gathering {
    qp_yield_fn *yield;
    const void *user;
    size_t count;
    size_t first[QP_CHUNKS + 1];
} qp_gathering;

/* Returns how many items there are. Sets `first`. */
size_t qp_gathering_count(qp_gathering *gathering, const qp_work *work);
void qp_gathering_fill(const qp_gathering *gathering, void *out, size_t item_size, const qp_work *work);

/* One of two jobs that share nothing which either writes. */
typedef qp_status qp_side_fn(void *user, const qp_work *work);

/* Runs both, side by side if there are enough `items` to be worth a thread. For work that is mostly serial. */
qp_status qp_run_both(qp_side_fn *first, qp_side_fn *second, void *user, size_t items, const qp_work *work);

#endif
