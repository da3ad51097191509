/* Space is cut into blocks, and an edge may collapse only when its ends and all their neighbours lie in one. Blocks
 * then share no triangle that changes, and run side by side. Shifted blocks take up the edges left on the borders. */
#include "core/mesh/simplify.h"

#include "core/base/morton.h"
#include "core/base/sort.h"
#include "core/mesh/collapse.h"

enum { PASSES = 3, RAMP_ROUNDS = 3, MOST_ROUNDS = 14, BATCH = 8 * QP_LANES };
#define BLOCK_SIDE 512.0F

typedef struct candidate {
    uint32_t edge, start, end;
    float cost;
    qp_vec at;
    uint8_t round; /* in which it was priced */
    uint8_t refusals;
} candidate;

typedef struct vertex_state {
    bool held;          /* it is fixed, or a neighbour lies in another block */
    bool waiting;       /* not all its edges have been priced yet */
    uint8_t changed_in; /* the last round of this pass that moved it */
} vertex_state;

typedef struct simplifier {
    qp_collapser mesh;
    size_t vertex_count, triangle_count;
    float limit2;
    vertex_state *state;
    uint32_t *block_of; /* each vertex */
    qp_merge *merges;   /* may be NULL */
    const qp_work *work;
} simplifier;

/* One thread's lists. */
typedef struct worklist {
    QP_ARRAY(candidate) candidates;
    qp_indices changed;
    uint32_t edges[BATCH], starts[BATCH], ends[BATCH]; /* that wait for their price */
    size_t unpriced;
} worklist;

/* ---- One block ---- */

/* Those that are cheap enough become candidates. Which those are is hard to foresee, so nothing branches on it. */
static bool price_batch(const simplifier *s, uint8_t round, worklist *list) {
    if (!QP_RESERVE(&list->candidates, list->candidates.count + BATCH)) return false;
    candidate *next = list->candidates.items + list->candidates.count;
    for (size_t i = list->unpriced; i % QP_LANES; i++) list->starts[i] = list->ends[i] = list->starts[0];
    for (size_t first = 0; first < list->unpriced; first += QP_LANES) {
        qp_floats8 cost;
        qp_points8 at;
        s->work->kernels->price_merges(s->mesh.vertices, list->starts + first, list->ends + first, &cost, &at);
        for (size_t lane = 0, i = first; lane < QP_LANES && i < list->unpriced; lane++, i++) {
            *next = (candidate){
                list->edges[i], list->starts[i], list->ends[i], cost.lane[lane], qp_lane(&at, lane), round, 0};
            next += cost.lane[lane] <= s->limit2;
        }
    }
    list->candidates.count = (size_t)(next - list->candidates.items);
    list->unpriced = 0;
    return true;
}

/* Prices the edges of some vertices. One between two such vertices is priced from the lower. */
static bool price_edges(const simplifier *s, const uint32_t *vertices, size_t count, uint8_t round, worklist *list) {
    for (size_t i = 0; i < count; i++) {
        const uint32_t v = vertices[i], first = s->mesh.vertices[v].corner;
        uint32_t edge = first;
        do {
            const uint32_t end = s->mesh.vertex[s->mesh.twin[edge]];
            const vertex_state other = s->state[end];
            const bool from_there = (end < v) & (round ? other.changed_in == round : other.waiting);
            list->edges[list->unpriced] = edge;
            list->starts[list->unpriced] = v;
            list->ends[list->unpriced] = end;
            list->unpriced += !(other.held | from_there);
            if (list->unpriced == BATCH && !price_batch(s, round, list)) return false;
            edge = qp_corner_turn(&s->mesh, edge);
        } while (edge != first);
    }
    return list->unpriced == 0 || price_batch(s, round, list);
}

static qp_pose pose_of(const simplifier *s, uint32_t v) {
    return (qp_pose){s->mesh.vertices[v].at, s->mesh.vertices[v].normal};
}

static bool collapse(simplifier *s, const candidate *c) {
    const qp_pose before = pose_of(s, c->start);
    if (!qp_collapse_edge(&s->mesh, c->edge, c->at)) return false;
    if (!s->merges) return true;
    qp_merge *gone = &s->merges[c->end];
    gone->before = before;
    gone->into = c->start;
    gone->earlier = s->merges[c->start].latest;
    s->merges[c->start].latest = c->end;
    return true;
}

/* Makes the collapses that cost at most `limit2`, no two on one vertex, and drops the candidates that they outdate. */
static bool collapse_round(simplifier *s, uint8_t round, float limit2, worklist *list) {
    size_t kept = 0;
    list->changed.count = 0;
    for (size_t i = 0; i < list->candidates.count; i++) {
        candidate c = list->candidates.items[i];
        if (s->state[c.start].changed_in > c.round || s->state[c.end].changed_in > c.round) continue;
        if (c.cost <= limit2 && collapse(s, &c)) {
            s->state[c.start].changed_in = s->state[c.end].changed_in = round;
            if (!QP_PUSH(&list->changed, c.start)) return false;
        } else if (c.cost > limit2 || c.refusals++ == 0) {
            list->candidates.items[kept++] = c;
        }
    }
    list->candidates.count = kept;
    return true;
}

/* The limit rises over the first rounds, which puts cheap collapses first without a heap. */
static bool simplify_block(simplifier *s, const uint32_t *vertices, size_t count, worklist *list) {
    list->candidates.count = 0;
    if (!price_edges(s, vertices, count, 0, list)) return false;
    for (uint8_t round = 1; round <= MOST_ROUNDS && list->candidates.count; round++) {
        const float share = round <= RAMP_ROUNDS ? 1.0F / (float)(1U << 2 * (RAMP_ROUNDS + 1 - round)) : 1;
        if (!collapse_round(s, round, share * s->limit2, list)) return false;
        if (!price_edges(s, list->changed.items, list->changed.count, round, list)) return false;
    }
    return true;
}

/* ---- One pass ---- */

/* Distant blocks share a number; that only puts them on one thread. */
enum { BLOCK_BITS = 4, BLOCKS = 1 << 3 * BLOCK_BITS };

static void assign_blocks(simplifier *s, unsigned pass) {
    const float shift = 0x1p17F + BLOCK_SIDE * (float)(2 * pass + 1) / (2 * PASSES);
#pragma omp parallel num_threads(qp_team(s->work, s->vertex_count, 2048))
    {
#pragma omp for
        for (size_t v = 0; v < s->vertex_count; v++) {
            uint32_t block = 0;
            for (size_t axis = 0; axis < 3; axis++) {
                const float along = qp_clamp(s->mesh.vertices[v].at.v[axis] + shift, 0, 0x1p20F) * (1 / BLOCK_SIDE);
                block = block << BLOCK_BITS | (uint32_t)along % (1U << BLOCK_BITS);
            }
            s->block_of[v] = block;
            s->state[v].held = s->mesh.fixed && s->mesh.fixed[v];
            s->state[v].changed_in = 0;
        }
#pragma omp for
        for (size_t t = 0; t < s->triangle_count; t++) {
            const uint32_t *v = &s->mesh.vertex[3 * t];
            if (v[0] == QP_NONE || (s->block_of[v[0]] == s->block_of[v[1]] && s->block_of[v[0]] == s->block_of[v[2]]))
                continue;
            for (size_t k = 0; k < 3; k++) __atomic_store_n(&s->state[v[k]].held, true, __ATOMIC_RELAXED);
        }
    }
}

static bool is_due(const simplifier *s, uint32_t v) {
    return s->state[v].waiting && !s->state[v].held;
}

static bool run_pass(simplifier *s, unsigned pass, uint32_t *due) {
    assign_blocks(s, pass);
    uint32_t starts[BLOCKS + 2] = {0}, *cursor = starts + 1;
    for (uint32_t v = 0; v < s->vertex_count; v++) cursor[s->block_of[v]] += is_due(s, v);
    qp_counts_to_starts(cursor, BLOCKS);
    for (uint32_t v = 0; v < s->vertex_count; v++)
        if (is_due(s, v)) due[cursor[s->block_of[v]]++] = v;

    bool done = true;
#pragma omp parallel num_threads(qp_team(s->work, cursor[BLOCKS], 512)) reduction(&& : done)
    {
        QP_CHARGE_TO(s->work->ledger);
        worklist list = {0};
#pragma omp for schedule(dynamic) nowait
        for (size_t block = 0; block < BLOCKS; block++)
            done = done && simplify_block(s, due + starts[block], starts[block + 1] - starts[block], &list);
        qp_free(list.candidates.items);
        qp_free(list.changed.items);
    }
    for (size_t v = 0; v < s->vertex_count; v++) s->state[v].waiting &= s->state[v].held;
    return done;
}

/* Numbers the vertices by first use, which keeps those of a triangle close in memory. */
static void compact(const simplifier *s, qp_surface *mesh, uint32_t *number) {
    memset(number, 0xFF, s->vertex_count * sizeof *number);
    mesh->points.count = mesh->triangles.count = 0;
    for (size_t t = 0; t < s->triangle_count; t++) {
        qp_triangle triangle = mesh->triangles.items[t];
        if (triangle.v[0] == QP_NONE) continue;
        for (size_t k = 0; k < 3; k++) {
            const uint32_t v = triangle.v[k];
            if (number[v] == QP_NONE) {
                number[v] = (uint32_t)mesh->points.count;
                mesh->points.items[mesh->points.count++] = s->mesh.vertices[v].at;
            }
            triangle.v[k] = number[v];
        }
        mesh->triangles.items[mesh->triangles.count++] = triangle;
    }
}

static bool simplify(simplifier *s, qp_surface *mesh, const qp_simplify_options *options, qp_arena *arena) {
    s->vertex_count = mesh->points.count;
    s->triangle_count = mesh->triangles.count;
    s->limit2 = options->error * options->error;
    s->state = QP_ALLOC(arena, vertex_state, s->vertex_count);
    s->block_of = QP_ALLOC(arena, uint32_t, s->vertex_count);
    uint32_t *due = QP_ALLOC(arena, uint32_t, s->vertex_count);
    bool done = qp_collapser_make(&s->mesh, mesh, options, s->work, arena);
    for (size_t v = 0; done && v < s->vertex_count; v++) s->state[v].waiting = true;
    for (unsigned pass = 0; done && pass < PASSES; pass++) done = run_pass(s, pass, due);
    return done;
}

bool qp_simplify(qp_surface *mesh, const qp_simplify_options *options, const qp_work *work) {
    qp_arena arena = {0};
    simplifier s = {.work = work};
    const bool done = simplify(&s, mesh, options, &arena);
    if (done) compact(&s, mesh, s.block_of);
    qp_arena_release(&arena);
    return done;
}

bool qp_plan_merges(const qp_surface *mesh, float error, qp_merge *merges, const qp_work *work) {
    qp_arena arena = {0};
    simplifier s = {.merges = merges, .work = work};
    qp_surface copy = *mesh;
    copy.triangles.items = QP_ALLOC(&arena, qp_triangle, mesh->triangles.count);
    if (!copy.triangles.items) return false;
    memcpy(copy.triangles.items, mesh->triangles.items, mesh->triangles.count * sizeof(qp_triangle));
    for (size_t v = 0; v < mesh->points.count; v++) merges[v].into = merges[v].latest = QP_NONE;
    const bool done = simplify(&s, &copy, &(qp_simplify_options){.error = error}, &arena);
    for (uint32_t v = 0; done && v < mesh->points.count; v++) merges[v].pose = pose_of(&s, v);
    qp_arena_release(&arena);
    return done;
}
