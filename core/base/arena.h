/* Allocations that end together. A zeroed arena is empty. One thread at a time. */
#ifndef QP_CORE_BASE_ARENA_H
#define QP_CORE_BASE_ARENA_H

#include "core/base/memory.h"

typedef struct qp_arena {
    struct qp_arena_block *last;
    bool failed; /* stays set, so that a run of allocations needs one test */
} qp_arena;

/* Aligned to a cache line. NULL, with `failed` set, when memory ran out. */
void *qp_arena_alloc(qp_arena *arena, size_t count, size_t item_size, bool zeroed);
void qp_arena_release(qp_arena *arena);

#define QP_ALLOC(arena, type, count) ((type *)qp_arena_alloc((arena), (count), sizeof(type), false))
#define QP_ZEROS(arena, type, count) ((type *)qp_arena_alloc((arena), (count), sizeof(type), true))

#endif
