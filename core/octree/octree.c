#include "core/octree/octree.h"

#include "core/base/chunks.h"
#include "core/base/sort.h"

/* The octants that touch each face. */
static const uint8_t ON_FACE[QP_FACES] = {0x55, 0xAA, 0x33, 0xCC, 0x0F, 0xF0};

/* The triangles of the cell that a group divides. */
typedef struct facet_range {
    uint32_t begin, end;
} facet_range;

/* ---- Triangles ---- */

/* Returns the octants that any of them touches. */
static uint8_t test_facets(const qp_octree_level *level, size_t group, const uint32_t *facets, size_t count,
                           const qp_bvh *surface, uint8_t *octants, uint32_t counts[8]) {
    /* Rounding must never let a triangle slip between two empty cells. */
    const float margin = level->grid.half * 0x1p-19F;
    const qp_vec centre = qp_grid_centre(qp_grid_coarser(level->grid), level->groups[group].key);
    surface->kernels->touched_octants(surface->leaves, facets, count, &centre, level->grid.width, margin, octants);
    unsigned any = 0;
    for (size_t begin = 0; begin < count; begin += UINT8_MAX) {
        uint64_t tally = 0; /* a byte for each octant */
        for (size_t i = begin; i < count && i < begin + UINT8_MAX; i++) {
            any |= octants[i];
            tally += ((octants[i] & 0x7FULL) * 0x2040810204081ULL & 0x0101010101010101ULL) | (uint64_t)(octants[i] >> 7)
                                                                                                 << 56;
        }
        for (size_t o = 0; o < 8; o++) counts[o] += (uint8_t)(tally >> 8 * o);
    }
    return (uint8_t)any;
}

/* The top level has one group, with all of the triangles. */
static void test_top(qp_octree_level *out, const uint32_t *facets, size_t count, const qp_bvh *surface,
                     uint8_t *octants, const qp_work *work) {
    uint32_t counts[8] = {0};
    unsigned any = 0;
#pragma omp parallel for num_threads(qp_team(work, count, 2048)) reduction(+ : counts[:8]) reduction(| : any)
    for (size_t c = 0; c < QP_CHUNKS; c++) {
        const qp_range r = qp_chunk(count, c);
        any |= test_facets(out, 0, facets + r.begin, r.end - r.begin, surface, octants + r.begin, counts);
    }
    out->groups->surface = (uint8_t)any;
    memcpy(out->first, counts, sizeof counts);
}

/* `parents[g]` is the range of `facets` that touches group g. */
static bool deal_facets(qp_octree_level *out, const facet_range *parents, const uint32_t *facets, size_t facet_count,
                        const qp_bvh *surface, const qp_work *work, qp_arena *scratch) {
    uint8_t *octants = QP_ALLOC(scratch, uint8_t, facet_count);
    out->first = QP_ALLOC(&out->arena, uint32_t, 8 * out->group_count + 1);
    if (!octants || !out->first) return false;
    const bool is_top = out->grid.level == 1;
    if (is_top) test_top(out, facets, facet_count, surface, octants, work);
#pragma omp parallel for schedule(dynamic, 1 + out->group_count / 256) num_threads(qp_team(work, facet_count, 2048))
    for (size_t g = is_top; g < out->group_count; g++) {
        const facet_range r = parents[g];
        uint32_t counts[8] = {0};
        if (r.end > r.begin)
            out->groups[g].surface =
                test_facets(out, g, facets + r.begin, r.end - r.begin, surface, octants + r.begin, counts);
        memcpy(out->first + 8 * g, counts, sizeof counts);
    }
    const size_t total = qp_counts_to_starts(out->first, 8 * out->group_count);
    out->facets = total < QP_NONE ? QP_ALLOC(&out->arena, uint32_t, total) : NULL;
    if (!out->facets) return false;
#pragma omp parallel for schedule(dynamic, 1 + out->group_count / 256) num_threads(qp_team(work, facet_count, 2048))
    for (size_t g = 0; g < out->group_count; g++) {
        uint32_t next[8];
        memcpy(next, out->first + 8 * g, sizeof next);
        for (uint32_t i = parents[g].begin; i < parents[g].end; i++)
            for (unsigned rest = octants[i]; rest; rest &= rest - 1)
                out->facets[next[qp_first_lane(rest)]++] = facets[i];
    }
    return true;
}

/* ---- Inside and outside ---- */

static bool is_surface(const qp_octree_level *level, uint32_t cell) {
    return level->groups[cell / 8].surface >> cell % 8 & 1;
}

static bool is_inside(const qp_octree_level *level, uint32_t cell) {
    return level->groups[cell / 8].inside >> cell % 8 & 1;
}

/* Gives a new group the boundary state of the cell that it divides. */
static void inherit_faces(qp_octree_group *child, const qp_octree_level *level, uint32_t cell) {
    const qp_octree_group *group = &level->groups[cell / 8];
    for (unsigned face = 0; face < QP_FACES; face++) {
        const uint8_t bit = (uint8_t)(1U << face);
        const uint32_t witness = is_surface(level, cell) ? qp_octree_beside(level, cell, face) : cell;
        if (witness == QP_NONE) {
            child->outside_faces |= group->outside_faces & bit;
            child->inside_faces |= group->inside_faces & bit;
        } else if (!is_surface(level, witness)) {
            *(is_inside(level, witness) ? &child->inside_faces : &child->outside_faces) |= bit;
        }
    }
}

static uint8_t octants_on(unsigned faces) {
    uint8_t octants = 0;
    for (; faces; faces &= faces - 1) octants |= ON_FACE[qp_first_lane(faces)];
    return octants;
}

/* Collects the undecided cells connected to `seed`, which all share the state of any decided cell that they touch.
 * A pocket that touches none is a cavity, or lies behind a neck too narrow for a cell; one ray settles it. */
static bool flood_from(qp_octree_level *level, uint32_t seed, uint8_t *reached, const uint8_t *decided,
                       const qp_bvh *surface, qp_indices *pocket) {
    uint32_t witness = QP_NONE;
    pocket->count = 0;
    qp_cell_add(reached, seed);
    if (!QP_PUSH(pocket, seed)) return false;
    for (size_t i = 0; i < pocket->count; i++) {
        for (unsigned face = 0; face < QP_FACES; face++) {
            const uint32_t next = qp_octree_beside(level, pocket->items[i], face);
            if (next == QP_NONE) continue;
            if (qp_cell_in(decided, next)) witness = next;
            if (qp_cell_in(reached, next)) continue;
            qp_cell_add(reached, next);
            if (!QP_PUSH(pocket, next)) return false;
        }
    }
    const bool inside = witness != QP_NONE
                            ? is_inside(level, witness)
                            : qp_bvh_encloses(surface, qp_grid_centre(level->grid, qp_octree_key(level, seed)));
    for (size_t i = 0; inside && i < pocket->count; i++)
        level->groups[pocket->items[i] / 8].inside |= (uint8_t)(1U << pocket->items[i] % 8);
    return true;
}

static bool classify(qp_octree_level *level, const qp_bvh *surface, qp_arena *scratch) {
    uint8_t *decided = QP_ALLOC(scratch, uint8_t, level->group_count);
    uint8_t *reached = QP_ALLOC(scratch, uint8_t, level->group_count);
    if (scratch->failed) return false;
    for (size_t g = 0; g < level->group_count; g++) {
        qp_octree_group *group = &level->groups[g];
        group->inside = octants_on(group->inside_faces) & (uint8_t)~group->surface;
        decided[g] = group->inside | (octants_on(group->outside_faces) & (uint8_t)~group->surface);
        reached[g] = decided[g] | group->surface;
    }
    qp_indices pocket = {0};
    bool done = true;
    for (uint32_t g = 0; done && g < level->group_count; g++)
        while (done && reached[g] != 0xFF)
            done = flood_from(level, 8 * g + qp_first_lane(~(unsigned)reached[g]), reached, decided, surface, &pocket);
    qp_free(pocket.items);
    return done;
}

/* ---- Levels ---- */

static bool begin_level(qp_octree_level *out, qp_grid grid, size_t group_count) {
    *out = (qp_octree_level){.grid = grid, .group_count = group_count};
    if (group_count >= QP_NONE / 8) return false;
    out->groups = QP_ZEROS(&out->arena, qp_octree_group, group_count);
    return out->groups && qp_map_init(&out->group_by_key, group_count, &out->arena);
}

bool qp_octree_top(qp_octree_level *out, const qp_bvh *surface, unsigned depth, const qp_work *work) {
    qp_arena scratch = {0};
    uint32_t *facets = QP_ALLOC(&scratch, uint32_t, surface->leaf_count * QP_LANES);
    bool done = begin_level(out, qp_grid_at(depth, 1), 1) && facets;
    if (done) {
        facet_range all = {0, 0};
        for (uint32_t id = 0; id < surface->leaf_count * QP_LANES; id++)
            if (qp_bvh_has(surface, id)) facets[all.end++] = id;
        for (unsigned face = 0; face < QP_FACES; face++) out->groups->beside[face] = QP_NONE;
        out->groups->outside_faces = (1U << QP_FACES) - 1;
        qp_map_put(&out->group_by_key, 0, 0);
        done = deal_facets(out, &all, facets, all.end, surface, work, &scratch);
    }
    qp_arena_release(&scratch);
    return done;
}

/* The group that a cell becomes, or QP_NONE. */
static uint32_t group_below(const uint8_t *split, const uint32_t *first_below, uint32_t cell) {
    if (cell == QP_NONE || !qp_cell_in(split, cell)) return QP_NONE;
    return first_below[cell / 8] + qp_lane_count(split[cell / 8] & ((1U << cell % 8) - 1));
}

static bool refine(qp_octree_level *out, const qp_octree_level *level, const uint8_t *split, const qp_bvh *surface,
                   const qp_work *work, qp_arena *scratch) {
    uint32_t *first_below = QP_ALLOC(scratch, uint32_t, level->group_count + 1);
    if (!first_below) return false;
    for (size_t g = 0; g < level->group_count; g++) first_below[g] = qp_lane_count(split[g]);
    if (!begin_level(out, qp_grid_finer(level->grid), qp_counts_to_starts(first_below, level->group_count)))
        return false;
    facet_range *parents = QP_ALLOC(scratch, facet_range, out->group_count);
    if (!parents) return false;

#pragma omp parallel for num_threads(qp_team(work, out->group_count, 1024))
    for (size_t g = 0; g < level->group_count; g++) {
        uint32_t below = first_below[g];
        for (unsigned rest = split[g]; rest; rest &= rest - 1, below++) {
            const uint32_t cell = 8 * (uint32_t)g + qp_first_lane(rest);
            qp_octree_group *child = &out->groups[below];
            child->key = qp_octree_key(level, cell);
            for (unsigned face = 0; face < QP_FACES; face++)
                child->beside[face] = group_below(split, first_below, qp_octree_beside(level, cell, face));
            inherit_faces(child, level, cell);
            parents[below] = (facet_range){level->first[cell], level->first[cell + 1]};
        }
    }
    for (uint32_t g = 0; g < out->group_count; g++) qp_map_put(&out->group_by_key, out->groups[g].key, g);
    return deal_facets(out, parents, level->facets, level->first[8 * level->group_count], surface, work, scratch) &&
           classify(out, surface, scratch);
}

bool qp_octree_refine(qp_octree_level *out, const qp_octree_level *level, const uint8_t *split, const qp_bvh *surface,
                      const qp_work *work) {
    *out = (qp_octree_level){0};
    qp_arena scratch = {0};
    const bool done = refine(out, level, split, surface, work, &scratch);
    qp_arena_release(&scratch);
    return done;
}

void qp_octree_release(qp_octree_level *level) {
    qp_arena_release(&level->arena);
    *level = (qp_octree_level){0};
}

/* ---- Sets of cells ---- */

/* Grows the set by one cell along each axis in turn. `absent` stands in for the groups that the level lacks. */
static void spread(const qp_octree_level *level, uint8_t *cells, uint8_t *spare, unsigned absent) {
    for (size_t axis = 0; axis < 3; axis++) {
        const unsigned shift = 1U << axis, lower = ON_FACE[2 * axis], upper = ON_FACE[2 * axis + 1];
        memcpy(spare, cells, level->group_count);
        for (size_t g = 0; g < level->group_count; g++) {
            const uint32_t *beside = &level->groups[g].beside[2 * axis];
            const unsigned below = beside[0] == QP_NONE ? absent : spare[beside[0]];
            const unsigned above = beside[1] == QP_NONE ? absent : spare[beside[1]];
            cells[g] |= (uint8_t)(((spare[g] | below) & upper) >> shift | ((spare[g] | above) & lower) << shift);
        }
    }
}

void qp_octree_dilate(const qp_octree_level *level, uint8_t *cells, uint8_t *spare) {
    spread(level, cells, spare, 0);
}

void qp_octree_interior(const qp_octree_level *level, uint8_t *cells, uint8_t *spare) {
    memset(cells, 0, level->group_count);
    spread(level, cells, spare, 0xFF);
    for (size_t g = 0; g < level->group_count; g++) cells[g] = (uint8_t)~cells[g];
}
