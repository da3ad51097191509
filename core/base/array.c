#include "core/base/array.h"

#include <stdlib.h>
#include <string.h>

void *qp_array_grow(void *items, size_t *capacity, size_t wanted, size_t item_size) {
    const size_t doubled = *capacity < 8 ? 16 : 2 * *capacity;
    const size_t grown = wanted > doubled ? wanted : doubled;
    if (grown > SIZE_MAX / 2 / item_size) return items;
    void *moved = qp_realloc(items, grown * item_size);
    if (!moved) return items;
    *capacity = grown;
    return moved;
}

bool qp_bytes_append(qp_bytes *bytes, const void *data, size_t size) {
    if (size == 0) return true;
    if (!QP_RESERVE(bytes, bytes->count + size)) return false;
    memcpy(bytes->items + bytes->count, data, size);
    bytes->count += size;
    return true;
}
