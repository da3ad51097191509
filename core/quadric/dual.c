#include "core/quadric/dual.h"

#include <stdlib.h>

#include "core/base/sort.h"

enum { TASK_DEPTH = 3, CUBE_EDGES = 24 /* numbered 8 * axis + the lower corner */ };

/* The cells in the eight octants around a point, an edge, a face or a whole cell. Along `open_axes`, those in which
 * it has extent, the same cell stands on both sides. */
typedef struct junction {
    uint32_t cell[8];
    unsigned open_axes;
} junction;

typedef QP_ARRAY(junction) junctions;

typedef struct tracer {
    const qp_leaf_group *groups;
    junctions *deferred; /* while set, junctions at TASK_DEPTH go here */
    qp_polygon_batch batch;
    uint8_t *crossed_faces; /* shared: for each cell, the faces that hold a vertex of its own */
    bool failed;
} tracer;

static float value_of(const tracer *t, uint32_t cell) {
    return t->groups[cell / 8].value[cell % 8];
}

/* ---- One cube of the dual grid ---- */

/* Counter-clockwise from outside the cube, with the edge that leads on from each corner. */
static const uint8_t FACE_CORNERS[6][4] = {{0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4},
                                           {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6}};
static const uint8_t FACE_EDGES[6][4] = {{16, 12, 18, 8}, {9, 19, 13, 17}, {0, 17, 4, 16},
                                         {18, 6, 19, 2},  {8, 2, 9, 0},    {4, 13, 6, 12}};

/* On a face with inside corners diagonally opposite: whether they join. Both cubes on the face decide alike.
 * Beside three larger leaves there is a row of such faces, which must all cut off the same large leaf, or one edge
 * would serve four triangles. */
static bool insides_join(const tracer *t, const junction *j, const uint8_t corners[4]) {
    float width[4], value[4];
    for (size_t k = 0; k < 4; k++) {
        width[k] = t->groups[j->cell[corners[k]] / 8].width;
        value[k] = value_of(t, j->cell[corners[k]]);
    }
    for (size_t k = 0; k < 4; k++)
        if (width[k] < qp_min(qp_min(width[(k + 1) % 4], width[(k + 2) % 4]), width[(k + 3) % 4]))
            return !(value[k] > 0);
    const size_t in = value[0] > 0 ? 0 : 1;
    return value[in] * value[in + 2] > value[1 - in] * value[3 - in];
}

/* Links each edge where a face's rim enters the inside to one where it leaves. Returns the edges linked. */
static uint32_t link_edges(const tracer *t, const junction *j, unsigned inside, uint8_t next[CUBE_EDGES],
                           bool *ambiguous) {
    uint32_t linked = 0;
    for (size_t face = 0; face < 6; face++) {
        const uint8_t *corners = FACE_CORNERS[face], *edges = FACE_EDGES[face];
        unsigned here = 0;
        for (unsigned k = 0; k < 4; k++) here |= (inside >> corners[k] & 1) << k;
        const unsigned ahead = here >> 1 | (here & 1) << 3, entries = ahead & ~here, exits = here & ~ahead;
        if (!entries) continue;
        const unsigned k = qp_first_lane(entries);
        linked |= 1U << edges[k];
        if (entries == 1U << k) {
            next[edges[k]] = edges[qp_first_lane(exits)];
            continue;
        }
        const unsigned turn = insides_join(t, j, corners) ? 3 : 1;
        next[edges[k]] = edges[(k + turn) % 4];
        next[edges[k + 2]] = edges[(k + 2 + turn) % 4];
        linked |= 1U << edges[k + 2];
        *ambiguous = true;
    }
    return linked;
}

/* A vertex is named 8 * cell + face, for the smaller or later of its two leaves. */
static uint32_t name_vertex(const junction *j, unsigned edge) {
    const unsigned axis = edge / 8;
    const uint32_t lower = j->cell[edge % 8], upper = j->cell[edge % 8 | 1U << axis];
    return lower > upper ? 8 * lower + 2 * axis + 1 : 8 * upper + 2 * axis;
}

static void add_polygon(tracer *t, const uint32_t *names, size_t count, bool ambiguous) {
    qp_polygon_batch *batch = &t->batch;
    const qp_polygon polygon = {(uint8_t)count, ambiguous && count > 3};
    if (!QP_RESERVE(&batch->vertices, batch->vertices.count + count) || !QP_PUSH(&batch->polygons, polygon)) {
        t->failed = true;
        return;
    }
    for (size_t k = 0; k < count; k++) {
        batch->vertices.items[batch->vertices.count++] = names[k];
        const uint8_t face = (uint8_t)(1U << names[k] % 8);
        uint8_t *faces = &t->crossed_faces[names[k] / 8];
        if (!(__atomic_load_n(faces, __ATOMIC_RELAXED) & face)) __atomic_fetch_or(faces, face, __ATOMIC_RELAXED);
    }
}

/* Where a large leaf fills several octants, a vertex comes up twice in a row, and some loops shrink to nothing. */
static void trace_cube(tracer *t, const junction *j, unsigned inside) {
    uint8_t next[CUBE_EDGES] = {0};
    bool ambiguous = false;
    for (uint32_t left = link_edges(t, j, inside, next, &ambiguous); left;) {
        uint32_t names[QP_POLYGON_MOST_CORNERS];
        size_t count = 0;
        for (unsigned edge = qp_first_lane(left); left >> edge & 1; edge = next[edge]) {
            left &= ~(1U << edge);
            const uint32_t name = name_vertex(j, edge);
            if (count == 0 || names[count - 1] != name) names[count++] = name;
        }
        if (count > 1 && names[count - 1] == names[0]) count--;
        if (count >= 3) add_polygon(t, names, count, ambiguous);
    }
}

/* ---- Finding the cubes ---- */

/* Which octants hold inside leaves, outside leaves, and divided cells. */
typedef struct octant_masks {
    unsigned inside, outside, divided;
} octant_masks;

static octant_masks masks_of(const tracer *t, const uint32_t cells[8]) {
    octant_masks masks = {0};
    for (unsigned o = 0; o < 8; o++) {
        const qp_leaf_group *group = &t->groups[cells[o] / 8];
        masks.inside |= (group->signs[cells[o] % 8] & 1U) << o;
        masks.outside |= (unsigned)(group->signs[cells[o] % 8] >> 1) << o;
        masks.divided |= (unsigned)(group->below[cells[o] % 8] != 0) << o;
    }
    return masks;
}

static void visit_junction(tracer *t, const junction *j, unsigned depth);

/* `halves` are the cells in the octants around the middle of a junction. Visits the junctions between them that
 * hold both signs. */
static void visit_pieces(tracer *t, const uint32_t halves[8], unsigned open_axes, unsigned depth) {
    static const uint8_t lower_side[8] = {0xFF, 0x55, 0x33, 0x11, 0x0F, 0x05, 0x03, 0x01}; /* of each set of axes */
    const octant_masks masks = masks_of(t, halves);
    for (unsigned axes = 0; axes <= open_axes; axes++) {
        if (axes & ~open_axes) continue;
        for (unsigned side = axes;; side = (side - 1) & axes) {
            const unsigned octants = (unsigned)lower_side[axes] << side;
            if ((masks.inside & octants) && (masks.outside & octants) && (!axes || (masks.divided & octants))) {
                junction piece = {.open_axes = axes};
                for (unsigned o = 0; o < 8; o++) piece.cell[o] = halves[(o & ~axes) | side];
                if (masks.divided & octants)
                    visit_junction(t, &piece, depth + 1);
                else
                    trace_cube(t, &piece, masks.inside);
            }
            if (side == 0) break;
        }
    }
}

static void visit_junction(tracer *t, const junction *j, unsigned depth) {
    if (t->deferred && depth == TASK_DEPTH) {
        if (!QP_PUSH(t->deferred, *j)) t->failed = true;
        return;
    }
    uint32_t halves[8];
    for (unsigned o = 0; o < 8; o++) {
        const uint32_t below = t->groups[j->cell[o] / 8].below[j->cell[o] % 8];
        halves[o] = below ? 8 * below + (o ^ (7 & ~j->open_axes)) : j->cell[o];
    }
    visit_pieces(t, halves, j->open_axes, depth);
}

/* Batch 0 has what lies above the tasks. */
static bool trace_all(qp_dual *out, const qp_leaves *leaves, uint8_t *crossed_faces, const qp_work *work) {
    junctions tasks = {0};
    tracer top = {.groups = leaves->items, .deferred = &tasks, .crossed_faces = crossed_faces};
    visit_pieces(&top, (const uint32_t[8]){0, 1, 2, 3, 4, 5, 6, 7}, 7, 0);
    out->batches = QP_ZEROS(&out->arena, qp_polygon_batch, tasks.count + 1);
    bool done = out->batches && !top.failed;
    if (done) {
        out->batch_count = tasks.count + 1;
        out->batches[0] = top.batch;
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(work, leaves->count, 256)) reduction(&& : done)
        for (size_t task = 0; task < tasks.count; task++) {
            QP_CHARGE_TO(work->ledger);
            tracer own = {.groups = leaves->items, .crossed_faces = crossed_faces};
            visit_junction(&own, &tasks.items[task], TASK_DEPTH);
            out->batches[task + 1] = own.batch;
            done = done && !own.failed;
        }
    } else {
        qp_free(top.batch.polygons.items);
        qp_free(top.batch.vertices.items);
    }
    qp_free(tasks.items);
    return done;
}

/* ---- Numbering the vertices ---- */

/* The leaf across a face, which is no smaller than `cell`. */
static uint32_t leaf_beside(const qp_leaf_group *groups, uint32_t cell, unsigned face) {
    if ((cell >> face / 2 & 1) != face % 2) return cell ^ 1U << face / 2;
    qp_vec p = qp_leaf_centre(groups, cell);
    p.v[face / 2] += face % 2 ? groups[cell / 8].width : -groups[cell / 8].width;
    for (uint32_t g = 0;;) {
        const qp_vec c = groups[g].centre;
        const uint32_t o =
            (uint32_t)(p.v[0] > c.v[0]) | (uint32_t)(p.v[1] > c.v[1]) << 1 | (uint32_t)(p.v[2] > c.v[2]) << 2;
        if (!groups[g].below[o]) return 8 * g + o;
        g = groups[g].below[o];
    }
}

static bool number_vertices(qp_dual *out, const qp_leaves *leaves, const uint8_t *crossed_faces, const qp_work *work,
                            qp_arena *scratch) {
    const size_t cells = 8 * leaves->count;
    uint32_t *first = QP_ALLOC(scratch, uint32_t, cells + 1);
    if (!first) return false;
    for (size_t cell = 0; cell < cells; cell++) first[cell] = qp_lane_count(crossed_faces[cell]);
    out->crossing_count = qp_counts_to_starts(first, cells);
    out->crossings = QP_ALLOC(&out->arena, qp_crossing, out->crossing_count);
    if (!out->crossings) return false;
#pragma omp parallel num_threads(qp_team(work, leaves->count, 256))
    {
#pragma omp for schedule(dynamic, 4096) nowait
        for (uint32_t cell = 0; cell < cells; cell++) {
            qp_crossing *crossing = &out->crossings[first[cell]];
            for (unsigned faces = crossed_faces[cell]; faces; faces &= faces - 1) {
                const uint32_t other = leaf_beside(leaves->items, cell, qp_first_lane(faces));
                const bool inside = leaves->items[cell / 8].signs[cell % 8] == QP_SIGN_INSIDE;
                *crossing++ = inside ? (qp_crossing){cell, other} : (qp_crossing){other, cell};
            }
        }
#pragma omp for schedule(dynamic, 4)
        for (size_t b = 0; b < out->batch_count; b++) {
            qp_indices *vertices = &out->batches[b].vertices;
            for (size_t i = 0; i < vertices->count; i++) {
                const uint32_t cell = vertices->items[i] / 8, face = vertices->items[i] % 8;
                vertices->items[i] = first[cell] + qp_lane_count(crossed_faces[cell] & ((1U << face) - 1));
            }
        }
    }
    return true;
}

bool qp_dual_build(qp_dual *out, const qp_leaves *leaves, const qp_work *work) {
    *out = (qp_dual){0};
    qp_arena scratch = {0};
    uint8_t *crossed_faces = QP_ZEROS(&scratch, uint8_t, 8 * leaves->count);
    const bool done = crossed_faces && trace_all(out, leaves, crossed_faces, work) &&
                      number_vertices(out, leaves, crossed_faces, work, &scratch);
    qp_arena_release(&scratch);
    return done;
}

void qp_dual_release(qp_dual *dual) {
    for (size_t b = 0; b < dual->batch_count; b++) {
        qp_free(dual->batches[b].polygons.items);
        qp_free(dual->batches[b].vertices.items);
    }
    qp_arena_release(&dual->arena);
    *dual = (qp_dual){0};
}
