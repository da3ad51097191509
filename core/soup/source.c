#include "core/soup/source.h"

#include "core/base/sort.h"

enum { MOST_CHOICES = 6 }; /* at an edge of many triangles */

/* With the corners sorted by their lower ends, the last edge seen at the higher end is the only one to compare. */
static void list_edges(qp_soup_source *source, uint32_t *starts) {
    const size_t corners = 3 * source->soup->triangles.count, vertices = source->soup->points.count;
    uint32_t *sorted = source->corner, *last_edge = source->rank;
    for (uint32_t c = 0; c < corners; c++) starts[qp_lower_end(source->vertex, c)]++;
    qp_counts_to_starts(starts, vertices);
    for (uint32_t c = 0; c < corners; c++) sorted[starts[qp_lower_end(source->vertex, c)]++] = c;
    memset(last_edge, 0xFF, vertices * sizeof *last_edge);
    for (size_t i = 0; i < corners; i++) {
        const uint32_t c = sorted[i];
        uint32_t *edge = &last_edge[qp_higher_end(source->vertex, c)];
        if (*edge == QP_NONE || qp_lower_end(source->vertex, *edge) != qp_lower_end(source->vertex, c)) {
            *edge = c;
            source->first[c] = QP_NONE;
        }
        source->edge[c] = *edge;
        source->next[c] = source->first[*edge];
        source->first[*edge] = c;
    }
}

bool qp_source_init(qp_soup_source *source, const qp_soup *soup, qp_arena *arena) {
    const size_t corners = 3 * soup->triangles.count;
    *source = (qp_soup_source){.soup = soup,
                               .vertex = qp_corner_vertices(&soup->triangles),
                               .edge = QP_ALLOC(arena, uint32_t, corners),
                               .first = QP_ALLOC(arena, uint32_t, corners),
                               .next = QP_ALLOC(arena, uint32_t, corners),
                               .coded = QP_ZEROS(arena, bool, soup->triangles.count),
                               .rank = QP_ALLOC(arena, uint32_t, soup->points.count),
                               .corner = QP_ALLOC(arena, uint32_t, corners)};
    uint32_t *starts = QP_ZEROS(arena, uint32_t, soup->points.count + 1);
    if (arena->failed) return false;
    list_edges(source, starts);
    memset(source->rank, 0xFF, soup->points.count * sizeof *source->rank);
    return true;
}

static void take(qp_soup_source *source, const qp_front *front, const qp_source_face *face) {
    source->coded[face->corner[0] / 3] = true;
    memcpy(source->corner + front->edges.count, face->corner, sizeof face->corner);
}

bool qp_source_take_seed(qp_soup_source *source, const qp_front *front, qp_source_face *face) {
    if (front->faces.count == source->soup->triangles.count) return false;
    while (source->coded[source->seed]) source->seed++;
    *face = (qp_source_face){{3 * source->seed, 3 * source->seed + 1, 3 * source->seed + 2}, false};
    take(source, front, face);
    return true;
}

/* Best is a triangle that winds like the gate's, and is not the back of it. */
bool qp_source_take_across(qp_soup_source *source, const qp_front *front, uint32_t gate, qp_source_face *face) {
    const bool turned = front->faces.items[gate / 3].turned;
    const uint32_t start = source->vertex[source->corner[gate]];
    const uint32_t behind = source->vertex[source->corner[qp_previous_corner(gate)]];
    uint32_t *link = &source->first[source->edge[source->corner[turned ? qp_next_corner(gate) : gate]]];
    int best = -1;
    for (int choices = 0; *link != QP_NONE && choices < MOST_CHOICES;) {
        const uint32_t c = *link, following = qp_next_corner(c), tip = qp_previous_corner(c);
        if (source->coded[c / 3]) {
            *link = source->next[c];
            continue;
        }
        const bool reversed = source->vertex[c] == start;
        const int merit = 2 * (reversed == turned) + (source->vertex[tip] != behind);
        if (merit > best) *face = (qp_source_face){{reversed ? following : c, reversed ? c : following, tip}, reversed};
        best = merit > best ? merit : best;
        link = &source->next[c];
        choices++;
    }
    if (best >= 0) take(source, front, face);
    return best >= 0;
}
