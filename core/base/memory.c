#include "core/base/memory.h"

#include <malloc.h>
#include <stdlib.h>

/* NULL between calls. */
static _Thread_local qp_ledger *current;

qp_ledger *qp_ledger_current(void) {
    return current;
}

qp_ledger *qp_ledger_swap(qp_ledger *ledger) {
    qp_ledger *outer = current;
    current = ledger;
    return outer;
}

void qp_ledger_restore(qp_ledger *const *outer) {
    current = *outer;
}

static int64_t book(int64_t bytes) {
    return __atomic_add_fetch(&current->held, bytes, __ATOMIC_RELAXED);
}

/* Booked before it is allocated, so that two threads cannot both take the last of it. */
static bool reserve(size_t size, size_t old_size) {
    if (size > PTRDIFF_MAX / 2) return false;
    const int64_t more = (int64_t)size - (int64_t)old_size, held = book(more);
    if (more <= 0 || held <= 0 || (uint64_t)held <= current->limit) return true;
    book(-more);
    __atomic_store_n(&current->refused, true, __ATOMIC_RELAXED);
    return false;
}

/* A block counts at its true size, which is all that qp_free() can know. */
static void *settle(void *block, size_t size, size_t old_size) {
    book((int64_t)(block ? malloc_usable_size(block) : old_size) - (int64_t)size);
    return block;
}

void *qp_malloc(size_t size) {
    if (!current) return malloc(size);
    return reserve(size, 0) ? settle(malloc(size), size, 0) : NULL;
}

void *qp_calloc(size_t count, size_t size) {
    if (!current) return calloc(count, size);
    size_t bytes;
    if (__builtin_mul_overflow(count, size, &bytes)) return NULL;
    return reserve(bytes, 0) ? settle(calloc(count, size), bytes, 0) : NULL;
}

void *qp_realloc(void *block, size_t size) {
    if (!current) return realloc(block, size);
    const size_t old_size = malloc_usable_size(block);
    return reserve(size, old_size) ? settle(realloc(block, size), size, old_size) : NULL;
}

void qp_free(void *block) {
    if (current) book(-(int64_t)malloc_usable_size(block));
    free(block);
}
