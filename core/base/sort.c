#include "core/base/sort.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/memory.h"

enum { DIGIT_BITS = 10 };

bool qp_sort_by_bits(uint64_t *items, size_t count, unsigned low_bit, unsigned high_bit) {
    if (count < 2) return true;
    uint64_t *spare = qp_calloc(count, sizeof *spare), *from = items, *to = spare;
    if (!spare) return false;
    for (unsigned bit = low_bit; bit < high_bit; bit += DIGIT_BITS) {
        const size_t digits = (size_t)1 << (high_bit - bit < DIGIT_BITS ? high_bit - bit : DIGIT_BITS);
        uint32_t next[(1U << DIGIT_BITS) + 1] = {0};
        for (size_t i = 0; i < count; i++) next[from[i] >> bit & (digits - 1)]++;
        qp_counts_to_starts(next, digits);
        for (size_t i = 0; i < count; i++) to[next[from[i] >> bit & (digits - 1)]++] = from[i];
        uint64_t *sorted = to;
        to = from;
        from = sorted;
    }
    if (from != items) memcpy(items, from, count * sizeof *items);
    qp_free(spare);
    return true;
}

size_t qp_counts_to_starts(uint32_t *counts, size_t n) {
    size_t total = 0;
    for (size_t i = 0; i < n; i++) {
        const uint32_t count = counts[i];
        counts[i] = (uint32_t)total;
        total += count;
    }
    counts[n] = (uint32_t)total;
    return total;
}
