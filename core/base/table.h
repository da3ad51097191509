/* A hash map that grows, and numbers its keys in the order in which they come. A zeroed one is empty. */
#ifndef QP_CORE_BASE_TABLE_H
#define QP_CORE_BASE_TABLE_H

#include "core/base/map.h"

typedef struct qp_table {
    qp_map map;
    uint32_t count;
    qp_arena arena;
} qp_table;

/* Doubles the room. False when memory ran out. */
bool qp_table_grow(qp_table *table);

/* The key's number, which is the old `count` for a new key; QP_NONE when memory ran out. */
static inline uint32_t qp_table_add(qp_table *table, uint64_t key) {
    if (2 * (size_t)table->count + 2 > (size_t)1 << table->map.bits && !qp_table_grow(table)) return QP_NONE;
    qp_map_slot *slot = qp_map_find(&table->map, key);
    if (slot->value == QP_NONE) *slot = (qp_map_slot){key, table->count++};
    return slot->value;
}

static inline bool qp_table_has(const qp_table *table, uint64_t key) {
    return table->count && qp_map_get(&table->map, key) != QP_NONE;
}

static inline void qp_table_release(qp_table *table) {
    qp_arena_release(&table->arena);
    *table = (qp_table){0};
}

/* Every bit of the result depends on every bit of the key, so that sums of results name sets of keys. */
static inline uint64_t qp_scramble(uint64_t key) {
    const uint64_t mixed = qp_hash(qp_hash(qp_hash(key + 1)));
    return mixed ^ mixed >> 32;
}

#endif
