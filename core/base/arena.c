#include "core/base/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { CACHE_LINE = 64 };

struct qp_arena_block {
    struct qp_arena_block *previous;
};

/* One malloc for each request, so that sanitizers still see overruns. */
void *qp_arena_alloc(qp_arena *arena, size_t count, size_t item_size, bool zeroed) {
    struct qp_arena_block *block = NULL;
    if (count <= SIZE_MAX / 2 / item_size) block = qp_malloc(sizeof *block + CACHE_LINE + count * item_size);
    if (!block) {
        arena->failed = true;
        return NULL;
    }
    block->previous = arena->last;
    arena->last = block;
    char *items = (char *)(block + 1);
    items += CACHE_LINE - (uintptr_t)items % CACHE_LINE;
    return zeroed ? memset(items, 0, count * item_size) : items;
}

void qp_arena_release(qp_arena *arena) {
    while (arena->last) {
        struct qp_arena_block *previous = arena->last->previous;
        qp_free(arena->last);
        arena->last = previous;
    }
    arena->failed = false;
}
