#include "core/mesh/edges.h"

#include "core/base/sort.h"

/* `latest` holds the last edge made to each vertex; one made from an earlier vertex is out of date. */
static void number_edges(qp_edges *edges, const uint32_t *vertex, const uint32_t *order, uint32_t corner_count,
                         uint32_t *latest, uint8_t *uses) {
    uint32_t from = QP_NONE, first_own = 0;
    for (uint32_t i = 0; i < corner_count; i++) {
        const uint32_t corner = order[i], lower = qp_lower_end(vertex, corner);
        const uint32_t upper = qp_higher_end(vertex, corner);
        if (lower != from) first_own = (uint32_t)edges->count;
        from = lower;
        if (latest[upper] == QP_NONE || latest[upper] < first_own) {
            latest[upper] = (uint32_t)edges->count;
            edges->corner[edges->count] = corner;
            uses[edges->count++] = 0;
        }
        edges->of_corner[corner] = latest[upper];
        if (uses[latest[upper]] < 3) uses[latest[upper]]++;
    }
    memset(edges->twin, 0xFF, corner_count * sizeof *edges->twin);
    for (uint32_t corner = 0; corner < corner_count; corner++) {
        const uint32_t edge = edges->of_corner[corner], other = edges->corner[edge];
        if (uses[edge] != 2 || vertex[other] == vertex[corner]) continue;
        edges->twin[corner] = other;
        edges->twin[other] = corner;
    }
}

bool qp_edges_build(qp_edges *edges, const qp_triangles *triangles, size_t vertex_count, qp_arena *arena) {
    const uint32_t *vertex = qp_corner_vertices(triangles), corner_count = (uint32_t)(3 * triangles->count);
    *edges = (qp_edges){QP_ALLOC(arena, uint32_t, corner_count), QP_ALLOC(arena, uint32_t, corner_count),
                        QP_ALLOC(arena, uint32_t, corner_count), 0};
    qp_arena scratch = {0};
    uint32_t *cursor = QP_ZEROS(&scratch, uint32_t, vertex_count + 1),
             *order = QP_ALLOC(&scratch, uint32_t, corner_count);
    uint8_t *uses = QP_ALLOC(&scratch, uint8_t, corner_count);
    const bool ready = !scratch.failed && !arena->failed;
    if (ready) {
        for (uint32_t corner = 0; corner < corner_count; corner++) cursor[qp_lower_end(vertex, corner)]++;
        qp_counts_to_starts(cursor, vertex_count);
        for (uint32_t corner = 0; corner < corner_count; corner++)
            order[cursor[qp_lower_end(vertex, corner)]++] = corner;
        memset(cursor, 0xFF, vertex_count * sizeof *cursor);
        number_edges(edges, vertex, order, corner_count, cursor, uses);
    }
    qp_arena_release(&scratch);
    return ready;
}
