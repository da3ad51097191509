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

/* A tally holds the place of an edge that comes back, how many do, and how many go the same way. */
enum { BACK = 1 << 10, ALONG = 1 << 20 };

typedef uint32_t words4 __attribute__((vector_size(16)));

static words4 four_from(const uint32_t *items, uint32_t at, uint32_t last) {
    return (words4){items[at < last ? at : last], items[at + 1 < last ? at + 1 : last],
                    items[at + 2 < last ? at + 2 : last], items[at + 3 < last ? at + 3 : last]};
}

bool qp_twins_at(const qp_fans *fans, const uint32_t *vertex, size_t v, uint32_t twins[QP_MOST_PAIRED]) {
    const uint32_t *corners = fans->corners + fans->first[v], count = fans->first[v + 1] - fans->first[v];
    if (count > QP_MOST_PAIRED) return false;
    uint32_t arriving[QP_MOST_PAIRED], from[QP_MOST_PAIRED], to[QP_MOST_PAIRED];
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t corner = corners[i], k = corner % 3; /* tables of two bits, as branches would be guesses */
        from[i] = vertex[arriving[i] = corner - k + (0x12U >> 2 * k & 3)];
        to[i] = vertex[corner - k + (0x09U >> 2 * k & 3)];
    }
    for (uint32_t begin = 0; begin < count; begin += 8) {
        const words4 ends[2] = {four_from(to, begin, count - 1), four_from(to, begin + 4, count - 1)};
        words4 tally[2] = {{0}, {0}};
        for (uint32_t j = 0; j < count; j++)
#pragma GCC unroll 2
            for (size_t half = 0; half < 2; half++)
                tally[half] += ((words4)(ends[half] == from[j]) & (BACK + j)) + ((words4)(ends[half] == to[j]) & ALONG);
        for (uint32_t i = 0; i < 8 && begin + i < count; i++) {
            const uint32_t place = tally[i / 4][i % 4] - (BACK + ALONG);
            twins[begin + i] = place < count && to[begin + i] != v ? arriving[place] : QP_NONE;
        }
    }
    return true;
}

uint32_t *qp_twins_find(const qp_triangles *triangles, size_t vertex_count, const qp_work *work, qp_arena *arena) {
    uint32_t *twin = QP_ALLOC(arena, uint32_t, 3 * triangles->count);
    qp_arena scratch = {0};
    qp_fans fans;
    bool done = twin && qp_fans_build(&fans, triangles, vertex_count, &scratch), crowded = false;
#pragma omp parallel for num_threads(qp_team(work, vertex_count, 2048)) reduction(|| : crowded)
    for (size_t v = 0; v < (done ? vertex_count : 0); v++) {
        uint32_t found[QP_MOST_PAIRED];
        crowded = crowded || !qp_twins_at(&fans, qp_corner_vertices(triangles), v, found);
        for (uint32_t i = fans.first[v]; !crowded && i < fans.first[v + 1]; i++)
            twin[fans.corners[i]] = found[i - fans.first[v]];
    }
    qp_edges edges;
    done = done && (!crowded || qp_edges_build(&edges, triangles, vertex_count, &scratch));
    if (done && crowded) memcpy(twin, edges.twin, 3 * triangles->count * sizeof *twin);
    qp_arena_release(&scratch);
    arena->failed |= !done;
    return done ? twin : NULL;
}
