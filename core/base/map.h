/* A hash map of fixed capacity, from 64-bit keys to indices. Any number of threads may read it at once. */
#ifndef QP_CORE_BASE_MAP_H
#define QP_CORE_BASE_MAP_H

#include <stdint.h>
#include <string.h>

#include "core/base/arena.h"

/* No index: what a missing key maps to, and the one value that cannot be stored. */
#define QP_NONE UINT32_MAX

typedef struct qp_map_slot {
    uint64_t key;
    uint32_t value;
} qp_map_slot;

typedef struct qp_map {
    qp_map_slot *slots;
    unsigned bits;
} qp_map;

/* Part of the file format: streams choose their contexts by it. */
static inline uint64_t qp_hash(uint64_t key) {
    return (key ^ key >> 29) * UINT64_C(0x9E3779B97F4A7C15);
}

static inline bool qp_map_init(qp_map *map, size_t most_keys, qp_arena *arena) {
    map->bits = 2;
    while (((size_t)1 << map->bits) < 2 * most_keys) map->bits++;
    map->slots = QP_ALLOC(arena, qp_map_slot, (size_t)1 << map->bits);
    if (!map->slots) return false;
    memset(map->slots, 0xFF, sizeof *map->slots << map->bits);
    return true;
}

static inline qp_map_slot *qp_map_find(const qp_map *map, uint64_t key) {
    size_t at = (size_t)(qp_hash(key) >> (64 - map->bits));
    while (map->slots[at].value != QP_NONE && map->slots[at].key != key) at = (at + 1) & (((size_t)1 << map->bits) - 1);
    return &map->slots[at];
}

static inline uint32_t qp_map_get(const qp_map *map, uint64_t key) {
    return qp_map_find(map, key)->value;
}
static inline void qp_map_put(qp_map *map, uint64_t key, uint32_t value) {
    *qp_map_find(map, key) = (qp_map_slot){key, value};
}

#endif
