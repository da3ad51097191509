#include "core/ordered/walk.h"

#include "core/base/map.h"

/* Keeps the time linear around a vertex with very many triangles. */
enum { MOST_SEARCHED = 32 };

static uint32_t fan_size(const qp_walk *walk, uint32_t vertex) {
    return walk->fans.first[vertex + 1] - walk->fans.first[vertex];
}

/* Searches the smaller of the two fans for the edge that runs the other way. */
static uint32_t find_across(const qp_walk *walk, uint32_t corner) {
    const uint32_t from = walk->vertex[corner], to = walk->vertex[qp_next_corner(corner)];
    const bool at_end = fan_size(walk, to) <= MOST_SEARCHED;
    const uint32_t hub = at_end ? to : from, *fan = walk->fans.corners + walk->fans.first[hub];
    for (uint32_t i = 0; i < fan_size(walk, hub) && i < MOST_SEARCHED && from != to; i++) {
        const uint32_t other = at_end ? qp_next_corner(fan[i]) : qp_previous_corner(fan[i]);
        if (walk->vertex[other] == (at_end ? from : to) && other / 3 != corner / 3) return at_end ? fan[i] : other;
    }
    return QP_NONE;
}

bool qp_walk_init(qp_walk *walk, const uint8_t *joined, qp_arena *arena) {
    const qp_triangles triangles = {.items = (qp_triangle *)walk->vertex, .count = walk->triangle_count};
    const size_t corners = 3 * walk->triangle_count;
    walk->across = QP_ALLOC(arena, uint32_t, corners);
    walk->diagonal = QP_ZEROS(arena, uint8_t, corners);
    walk->order = QP_ALLOC(arena, uint32_t, walk->count);
    walk->rank = QP_ALLOC(arena, uint32_t, walk->count);
    if (arena->failed || !qp_fans_build(&walk->fans, &triangles, walk->count, arena)) return false;
    memset(walk->across, 0xFF, corners * sizeof *walk->across);
    for (uint32_t corner = 0; corner < corners; corner++) {
        if (walk->across[corner] != QP_NONE) continue;
        const uint32_t other = find_across(walk, corner);
        if (other == QP_NONE) continue;
        walk->across[corner] = other;
        walk->across[other] = corner;
        if (other / 3 == corner / 3 + 1 && joined[other / 3]) walk->diagonal[corner] = walk->diagonal[other] = 1;
    }
    return true;
}

static void place(qp_walk *walk, uint32_t vertex, uint32_t *placed) {
    if (walk->rank[vertex] != QP_NONE) return;
    walk->rank[vertex] = *placed;
    walk->order[(*placed)++] = vertex;
}

void qp_walk_in_order(qp_walk *walk, const uint32_t *wanted, size_t wanted_count) {
    uint32_t placed = 0;
    memset(walk->rank, 0xFF, walk->count * sizeof *walk->rank);
    for (size_t i = 0; wanted && i < wanted_count; i++) place(walk, wanted[i], &placed);
    for (uint32_t v = 0; v < walk->count; v++) place(walk, v, &placed);
}

typedef struct frontier {
    uint32_t *queue;
    uint8_t *seen;
    uint32_t queued, placed;
} frontier;

/* The other half of a quad follows at once, while its last vertex can still be told from the other three. */
static void reach(qp_walk *walk, frontier *f, uint32_t triangle) {
    while (!f->seen[triangle]) {
        const uint32_t first = 3 * triangle;
        f->seen[triangle] = 1;
        f->queue[f->queued++] = triangle;
        for (uint32_t corner = first; corner < first + 3; corner++) {
            place(walk, walk->vertex[corner], &f->placed);
            if (walk->diagonal[corner] && !f->seen[walk->across[corner] / 3]) triangle = walk->across[corner] / 3;
        }
    }
}

void qp_walk_across_edges(qp_walk *walk, uint32_t *queue, uint8_t *seen) {
    frontier f = {.queue = queue, .seen = seen};
    memset(walk->rank, 0xFF, walk->count * sizeof *walk->rank);
    memset(seen, 0, walk->triangle_count);
    for (uint32_t seed = 0, done = 0; seed < walk->triangle_count; seed++) {
        for (reach(walk, &f, seed); done < f.queued; done++)
            for (uint32_t corner = 3 * queue[done]; corner < 3 * queue[done] + 3; corner++)
                if (walk->across[corner] != QP_NONE) reach(walk, &f, walk->across[corner] / 3);
    }
    for (uint32_t v = 0; v < walk->count; v++) place(walk, v, &f.placed);
}

static void add_neighbour(qp_surroundings *around, uint32_t vertex) {
    for (unsigned i = 0; i < around->neighbour_count; i++)
        if (around->neighbour[i] == vertex) return;
    if (around->neighbour_count < QP_MOST_NEIGHBOURS) around->neighbour[around->neighbour_count++] = vertex;
}

/* The end of an edge that a polygon's own side joins to the triangle's third vertex; QP_NONE when both or neither. */
static uint32_t end_by_side(const qp_walk *walk, uint32_t edge) {
    const uint32_t next = qp_next_corner(edge);
    if (walk->diagonal[next] == walk->diagonal[qp_previous_corner(edge)]) return QP_NONE;
    return walk->vertex[walk->diagonal[next] ? edge : next];
}

/* Wings within a polygon put all others aside. */
static void add_wing(qp_surroundings *around, qp_wing wing, bool in_polygon) {
    if (around->in_polygon && !in_polygon) return;
    if (in_polygon && !around->in_polygon) around->wing_count = 0;
    around->in_polygon = in_polygon;
    if (around->wing_count < QP_MOST_WINGS) around->wing[around->wing_count++] = wing;
}

/* A parallelogram; from one quad to the next, the continuation of a side. */
static void look_across(const qp_walk *walk, uint32_t edge, uint32_t rank, qp_surroundings *around) {
    const uint32_t beyond = walk->across[edge], a = walk->vertex[edge], b = walk->vertex[qp_next_corner(edge)];
    if (beyond == QP_NONE) return;
    qp_wing wing = {.edge = {a, b}, .tip = walk->vertex[qp_previous_corner(beyond)], .plus = {a, b}};
    if (walk->rank[wing.tip] >= rank) return;
    const uint32_t near = end_by_side(walk, edge), far = end_by_side(walk, beyond);
    if (!walk->diagonal[edge] && near != QP_NONE && far != QP_NONE) {
        wing.plus[0] = near;
        wing.plus[1] = far;
    }
    add_wing(around, wing, walk->diagonal[edge]);
}

/* For a quad whose diagonal leaves this very corner: the wing that its other diagonal would give. */
static void look_along(const qp_walk *walk, uint32_t corner, uint32_t rank, qp_surroundings *around) {
    const uint32_t a = walk->vertex[qp_previous_corner(walk->across[corner])],
                   b = walk->vertex[qp_previous_corner(corner)];
    if (walk->rank[a] < rank)
        add_wing(around, (qp_wing){.edge = {a, b}, .tip = walk->vertex[qp_next_corner(corner)], .plus = {a, b}}, true);
}

void qp_walk_look_around(const qp_walk *walk, uint32_t vertex, qp_surroundings *around) {
    const uint32_t rank = walk->rank[vertex];
    around->neighbour_count = around->wing_count = 0;
    around->in_polygon = false;
    for (uint32_t i = walk->fans.first[vertex]; i < walk->fans.first[vertex + 1]; i++) {
        const uint32_t corner = walk->fans.corners[i], edge = qp_next_corner(corner);
        const uint32_t a = walk->vertex[edge], b = walk->vertex[qp_next_corner(edge)];
        if (walk->rank[a] < rank) add_neighbour(around, a);
        if (walk->rank[b] < rank) add_neighbour(around, b);
        if (walk->rank[a] >= rank || walk->rank[b] >= rank) continue;
        look_across(walk, edge, rank, around);
        if (walk->diagonal[corner]) look_along(walk, corner, rank, around);
    }
}
