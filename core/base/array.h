/* Growable arrays. A zeroed one is empty; qp_free(a.items) releases it. */
#ifndef QP_CORE_BASE_ARRAY_H
#define QP_CORE_BASE_ARRAY_H

#include "core/base/memory.h"

#define QP_ARRAY(type)                                                                                                 \
    struct {                                                                                                           \
        type *items; /* NOLINT(bugprone-macro-parentheses) */                                                          \
        size_t count, capacity;                                                                                        \
    }

typedef QP_ARRAY(uint8_t) qp_bytes;
typedef QP_ARRAY(uint32_t) qp_indices;

/* Returns `items`, moved if need be, with room for `wanted`. On failure nothing changes: *capacity stays short. */
void *qp_array_grow(void *items, size_t *capacity, size_t wanted, size_t item_size);

/* Both are false when memory ran out, and leave the array as it was. They evaluate `a` and `total` repeatedly. */
#define QP_RESERVE(a, total)                                                                                           \
    ((total) <= (a)->capacity || ((a)->items = qp_array_grow((a)->items, &(a)->capacity, (total), sizeof *(a)->items), \
                                  (a)->items && (total) <= (a)->capacity))
#define QP_PUSH(a, ...) (QP_RESERVE((a), (a)->count + 1) && ((a)->items[(a)->count] = (__VA_ARGS__), ++(a)->count))

bool qp_bytes_append(qp_bytes *bytes, const void *data, size_t size);

#endif
