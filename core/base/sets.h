/* Disjoint sets of indices, each named by its lowest member. */
#ifndef QP_CORE_BASE_SETS_H
#define QP_CORE_BASE_SETS_H

#include <stddef.h>
#include <stdint.h>

static inline void qp_sets_init(uint32_t *parent, size_t count) {
    for (size_t i = 0; i < count; i++) parent[i] = (uint32_t)i;
}

static inline uint32_t qp_set_of(uint32_t *parent, uint32_t member) {
    while (parent[member] != member) {
        parent[member] = parent[parent[member]];
        member = parent[member];
    }
    return member;
}

static inline void qp_sets_join(uint32_t *parent, uint32_t a, uint32_t b) {
    a = qp_set_of(parent, a);
    b = qp_set_of(parent, b);
    parent[a < b ? b : a] = a < b ? a : b;
}

/* Replaces each member's parent by the number of its set, in the order of their lowest members. Returns the count. */
static inline uint32_t qp_sets_number(uint32_t *parent, size_t count) {
    uint32_t sets = 0;
    /* A parent is lower than its child, so it already holds the number. */
    for (size_t i = 0; i < count; i++) parent[i] = parent[i] == i ? sets++ : parent[parent[i]];
    return sets;
}

#endif
