#include "core/mesh/corners.h"

#include "core/base/sort.h"

bool qp_fans_build(qp_fans *fans, const qp_triangles *triangles, size_t vertex_count, qp_arena *arena) {
    const uint32_t *vertex = qp_corner_vertices(triangles);
    const uint32_t corner_count = (uint32_t)(3 * triangles->count);
    fans->first = QP_ZEROS(arena, uint32_t, vertex_count + 2);
    fans->corners = QP_ALLOC(arena, uint32_t, corner_count);
    if (arena->failed) return false;
    uint32_t *cursor = fans->first + 1; /* filling moves each start on to its end: the next vertex's start */
    for (uint32_t c = 0; c < corner_count; c++) cursor[vertex[c]]++;
    qp_counts_to_starts(cursor, vertex_count);
    for (uint32_t c = 0; c < corner_count; c++) fans->corners[cursor[vertex[c]]++] = c;
    return true;
}

/* Disjoint sets, in which the lowest member stands for its set. */
static uint32_t set_of(uint32_t *parent, uint32_t member) {
    while (parent[member] != member) {
        parent[member] = parent[parent[member]];
        member = parent[member];
    }
    return member;
}

static void join_sets(uint32_t *parent, uint32_t a, uint32_t b) {
    a = set_of(parent, a);
    b = set_of(parent, b);
    parent[a > b ? a : b] = a > b ? b : a;
}

uint32_t *qp_label_components(const qp_triangles *triangles, size_t vertex_count, size_t *component_count,
                              qp_arena *arena) {
    uint32_t *label = QP_ALLOC(arena, uint32_t, vertex_count);
    if (!label) return NULL;
    for (uint32_t v = 0; v < vertex_count; v++) label[v] = v;
    for (size_t t = 0; t < triangles->count; t++) {
        join_sets(label, triangles->items[t].v[0], triangles->items[t].v[1]);
        join_sets(label, triangles->items[t].v[0], triangles->items[t].v[2]);
    }
    /* A parent is lower than its child, so it already holds its component's number. */
    uint32_t count = 0;
    for (uint32_t v = 0; v < vertex_count; v++) label[v] = label[v] == v ? count++ : label[label[v]];
    *component_count = count;
    return label;
}
