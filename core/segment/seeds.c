#include "core/segment/seeds.h"

#include "core/base/clock.h"
#include "core/base/map.h"
#include "core/base/morton.h"
#include "core/base/sets.h"
#include "core/base/sort.h"
#include "core/entropy/coder.h"
#include "core/segment/fit.h"

enum { DEPTH = 9, LEAST_TRIANGLES = 24, SOLVE_TRIANGLES = 32 };

/* A set's triangles are a chain from its lowest. Joining appends one chain to another, so each earlier set stays a
 * stretch of the final chains. */
typedef struct clusters {
    uint32_t *parent, *next, *last, *size;
    uint32_t *noted; /* its size when it last became a seed */
} clusters;

typedef struct node {
    uint32_t head, size, level;
} node;

typedef QP_ARRAY(node) nodes;

/* The smooth edges, each with the level of the smallest cell that holds both its triangles' centres; deepest first. */
static uint64_t *edges_by_level(const qp_shell *shell, size_t *count, qp_arena *scratch) {
    const size_t triangles = shell->mesh.triangles.count;
    uint64_t *cell = QP_ALLOC(scratch, uint64_t, triangles), *edges = QP_ALLOC(scratch, uint64_t, 3 * triangles / 2);
    if (scratch->failed) return NULL;
    const double per_unit = (1 << (DEPTH - 1)) / (shell->reach * 1.001);
    for (uint32_t t = 0; t < triangles; t++) {
        const double r = shell->reach;
        const qp_point p =
            qp_point_scale(qp_point_step(qp_shell_centre(shell, t), (qp_point){{r, r, r}}, 1.001), per_unit);
        cell[t] = qp_morton((uint32_t)p.v[0], (uint32_t)p.v[1], (uint32_t)p.v[2]);
    }
    *count = 0;
    for (uint32_t c = 0; c < 3 * triangles; c++) {
        if (shell->twin[c] < c || qp_shell_is_crease(shell, c, 0.1)) continue;
        const uint64_t height = (qp_bit_length(cell[c / 3] ^ cell[shell->twin[c] / 3]) + 2) / 3;
        edges[(*count)++] = height << 32 | c;
    }
    return qp_sort_by_bits(edges, *count, 32, 36) ? edges : NULL;
}

static void join(clusters *c, uint32_t a, uint32_t b) {
    a = qp_set_of(c->parent, a);
    b = qp_set_of(c->parent, b);
    if (a == b) return;
    const uint32_t low = a < b ? a : b, high = a < b ? b : a;
    c->parent[high] = low;
    c->next[c->last[low]] = high;
    c->last[low] = c->last[high];
    c->size[low] += c->size[high];
}

static bool climb(const qp_shell *shell, clusters *c, nodes *found, qp_arena *scratch) {
    const uint32_t triangles = (uint32_t)shell->mesh.triangles.count;
    size_t count = 0, e = 0;
    const uint64_t *edges = edges_by_level(shell, &count, scratch);
    if (!edges) return false;
    for (uint32_t t = 0; t < triangles; t++) c->parent[t] = c->last[t] = t, c->size[t] = 1, c->next[t] = QP_NONE;
    for (uint32_t height = 0; height <= DEPTH; height++) {
        for (; e < count && edges[e] >> 32 == height; e++)
            join(c, (uint32_t)edges[e] / 3, shell->twin[(uint32_t)edges[e]] / 3);
        for (uint32_t t = 0; t < triangles; t++) {
            if (c->parent[t] != t || c->size[t] < LEAST_TRIANGLES || c->size[t] == c->noted[t]) continue;
            c->noted[t] = c->size[t];
            if (!QP_PUSH(found, (node){t, c->size[t], DEPTH - height})) return false;
        }
    }
    return true;
}

static void solve_levels(const qp_shell *shell, const nodes *found, qp_seed *seeds, qp_level_facts *levels,
                         const qp_work *work) {
    for (size_t begin = 0, end = 0; begin < found->count; begin = end) {
        const double began = qp_now_ms();
        while (end < found->count && found->items[end].level == found->items[begin].level) end++;
#pragma omp parallel for schedule(dynamic, 64) num_threads(qp_team(work, end - begin, 256))
        for (size_t i = begin; i < end; i++) {
            qp_quadric best;
            const qp_sampling sampling = qp_sampling_of(shell, seeds[i].tract, SOLVE_TRIANGLES);
            seeds[i].rms = sqrt(qp_moments_solve(&sampling.moments, &best));
            seeds[i].area = qp_tract_area(shell, seeds[i].tract);
        }
        levels[found->items[begin].level].cells += end - begin;
        levels[found->items[begin].level].solve_ms += qp_now_ms() - began;
    }
}

static bool sort_by_area(const qp_seed *from, size_t count, qp_seed *to, qp_arena *scratch) {
    uint64_t *order = QP_ALLOC(scratch, uint64_t, count);
    for (size_t i = 0; order && i < count; i++) {
        const float area = (float)from[i].area;
        uint32_t bits;
        memcpy(&bits, &area, sizeof bits);
        order[i] = (uint64_t)~bits << 32 | i;
    }
    if (!order || !qp_sort_by_bits(order, count, 48, 64)) return false;
    for (size_t i = 0; i < count; i++) to[i] = from[(uint32_t)order[i]];
    return true;
}

static bool make_seeds(const qp_shell *shell, nodes *found, qp_seeds *out, qp_level_facts *levels, const qp_work *work,
                       qp_arena *arena, qp_arena *scratch) {
    const size_t triangles = shell->mesh.triangles.count;
    clusters c = {QP_ALLOC(scratch, uint32_t, triangles), QP_ALLOC(scratch, uint32_t, triangles),
                  QP_ALLOC(scratch, uint32_t, triangles), QP_ALLOC(scratch, uint32_t, triangles),
                  QP_ZEROS(scratch, uint32_t, triangles)};
    if (scratch->failed || !climb(shell, &c, found, scratch)) return false;
    uint32_t *order = QP_ALLOC(arena, uint32_t, triangles), *place = c.last, placed = 0;
    qp_seed *seeds = QP_ALLOC(scratch, qp_seed, found->count + triangles);
    *out = (qp_seeds){QP_ALLOC(arena, qp_seed, found->count + triangles), found->count + triangles};
    if (!order || !seeds || !out->items) return false;
    for (uint32_t head = 0; head < triangles; head++)
        for (uint32_t t = head; c.parent[head] == head && t != QP_NONE; t = c.next[t]) order[place[t] = placed++] = t;
    for (size_t i = 0; i < found->count; i++)
        seeds[i].tract = (qp_tract){order + place[found->items[i].head], found->items[i].size};
    for (size_t i = 0; i < triangles; i++)
        seeds[found->count + i] = (qp_seed){{order + place[i], 1}, shell->facets[i].area, 0};
    solve_levels(shell, found, seeds, levels, work);
    return sort_by_area(seeds, found->count, out->items, scratch) &&
           sort_by_area(seeds + found->count, triangles, out->items + found->count, scratch);
}

bool qp_find_seeds(const qp_shell *shell, qp_seeds *out, qp_level_facts *levels, const qp_work *work, qp_arena *arena) {
    qp_arena scratch = {0};
    nodes found = {0};
    const bool done = make_seeds(shell, &found, out, levels, work, arena, &scratch);
    qp_free(found.items);
    qp_arena_release(&scratch);
    return done;
}
