#ifndef QP_CORE_BASE_SORT_H
#define QP_CORE_BASE_SORT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Stable radix sort by bits [low_bit, high_bit) of each item. False when memory ran out. */
bool qp_sort_by_bits(uint64_t *items, size_t count, unsigned low_bit, unsigned high_bit);

/* Turns counts[0..n) into the starts of their ranges and sets counts[n] to the total, which it returns. A total
 * past 32 bits leaves the starts meaningless. */
size_t qp_counts_to_starts(uint32_t *counts, size_t n);

#endif
