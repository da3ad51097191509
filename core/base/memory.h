/* The library's allocations. They are the C library's, and also count against the limit of the call in progress. */
#ifndef QP_CORE_BASE_MEMORY_H
#define QP_CORE_BASE_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What one call has taken, on all of its threads. Set `limit`, and zero the rest. */
typedef struct qp_ledger {
    uint64_t limit;
    int64_t held; /* below 0 after freeing what an earlier call made */
    bool refused; /* an allocation failed for the limit's sake */
} qp_ledger;

/* NULL outside any QP_CHARGE_TO(). */
qp_ledger *qp_ledger_current(void);

/* Charges this thread's allocations to `ledger`, or to none for NULL, until the end of the block. A parallel region
 * that allocates begins with this too. */
#define QP_CHARGE_TO(ledger)                                                                                           \
    qp_ledger *const qp_outer_ledger __attribute__((cleanup(qp_ledger_restore), unused)) = qp_ledger_swap(ledger)
qp_ledger *qp_ledger_swap(qp_ledger *ledger);
void qp_ledger_restore(qp_ledger *const *outer);

void qp_free(void *block);
void *qp_malloc(size_t size) __attribute__((malloc, alloc_size(1)));
void *qp_calloc(size_t count, size_t size) __attribute__((malloc, alloc_size(1, 2)));
void *qp_realloc(void *block, size_t size) __attribute__((alloc_size(2)));

#endif
