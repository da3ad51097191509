#include "core/mesh/corners.h"

#include "core/base/sets.h"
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

uint32_t *qp_label_components(const qp_triangles *triangles, size_t vertex_count, size_t *component_count,
                              qp_arena *arena) {
    uint32_t *label = QP_ALLOC(arena, uint32_t, vertex_count);
    if (!label) return NULL;
    qp_sets_init(label, vertex_count);
    for (size_t t = 0; t < triangles->count; t++) {
        qp_sets_join(label, triangles->items[t].v[0], triangles->items[t].v[1]);
        qp_sets_join(label, triangles->items[t].v[0], triangles->items[t].v[2]);
    }
    *component_count = qp_sets_number(label, vertex_count);
    return label;
}
