#include "core/patch/tiers.h"

#include "core/base/sort.h"
#include "core/mesh/edges.h"
#include "core/mesh/point.h"

/* ---- Order ---- */

typedef struct sorted_point {
    uint32_t v[3], source;
} sorted_point;

typedef struct sorted_triangle {
    uint32_t key[4]; /* the vertices from the lowest on, then the label */
} sorted_triangle;

static int compare_points(const void *left, const void *right) {
    const sorted_point *a = left, *b = right;
    size_t top = 0;
    for (size_t axis = 1; axis < 3; axis++) {
        const uint32_t best = a->v[top] ^ b->v[top], other = a->v[axis] ^ b->v[axis];
        if (best < other && best < (best ^ other)) top = axis;
    }
    if (a->v[top] == b->v[top]) return (a->source > b->source) - (a->source < b->source);
    return a->v[top] < b->v[top] ? -1 : 1;
}

static int compare_triangles(const void *left, const void *right) {
    const sorted_triangle *a = left, *b = right;
    for (size_t i = 0; i < 4; i++)
        if (a->key[i] != b->key[i]) return a->key[i] < b->key[i] ? -1 : 1;
    return 0;
}

static void sort_triangles(qp_soup *soup, const uint32_t *number, sorted_triangle *rows) {
    for (size_t t = 0; t < soup->triangles.count; t++) {
        const uint32_t *old = soup->triangles.items[t].v, v[3] = {number[old[0]], number[old[1]], number[old[2]]};
        const size_t k = v[0] < v[1] && v[0] < v[2] ? 0 : v[1] < v[2] ? 1 : 2;
        rows[t] = (sorted_triangle){{v[k], v[(k + 1) % 3], v[(k + 2) % 3], soup->labels.items[t]}};
    }
    qsort(rows, soup->triangles.count, sizeof *rows, compare_triangles);
    for (size_t t = 0; t < soup->triangles.count; t++) {
        memcpy(&soup->triangles.items[t], rows[t].key, sizeof(qp_triangle));
        soup->labels.items[t] = rows[t].key[3];
    }
}

bool qp_soup_sort(qp_soup *soup, uint32_t *order, bool *distinct) {
    const size_t count = soup->points.count;
    qp_arena scratch = {0};
    sorted_point *points = QP_ALLOC(&scratch, sorted_point, count);
    sorted_triangle *triangles = QP_ALLOC(&scratch, sorted_triangle, soup->triangles.count);
    uint32_t *number = QP_ALLOC(&scratch, uint32_t, count);
    const bool ready = !scratch.failed;
    *distinct = true;
    for (uint32_t v = 0; ready && v < count; v++) {
        points[v].source = v;
        for (size_t axis = 0; axis < 3; axis++)
            points[v].v[axis] = (uint32_t)(soup->points.items[v].v[axis] + QP_SOUP_REACH);
    }
    if (ready) qsort(points, count, sizeof *points, compare_points);
    for (uint32_t v = 0; ready && v < count; v++) {
        for (size_t axis = 0; axis < 3; axis++)
            soup->points.items[v].v[axis] = (int32_t)points[v].v[axis] - QP_SOUP_REACH;
        *distinct &= v == 0 || memcmp(points[v].v, points[v - 1].v, sizeof points[v].v) != 0;
        number[points[v].source] = v;
        if (order) order[v] = points[v].source;
    }
    if (ready) sort_triangles(soup, number, triangles);
    qp_arena_release(&scratch);
    return ready;
}

/* ---- Subdivision ---- */

typedef struct splitting {
    qp_tier *above, *tier;
    const uint32_t *vertex;
    qp_edges edges;
    uint8_t *crease; /* for each edge: the flags of its midpoint */
} splitting;

static void find_creases(const splitting *s, const uint32_t *labels, unsigned level) {
    uint8_t *flags = s->above->flags;
    for (size_t e = 0; e < s->edges.count; e++) {
        const uint32_t corner = s->edges.corner[e], twin = s->edges.twin[corner];
        const uint32_t a = s->vertex[corner], b = s->vertex[qp_next_corner(corner)];
        const bool smooth = twin != QP_NONE && labels[corner / 3 >> 2 * level] == labels[twin / 3 >> 2 * level];
        s->crease[e] = flags[a] & flags[b] & QP_TIER_SHARP ? QP_TIER_FIXED | QP_TIER_SHARP : smooth ? 0 : QP_TIER_FIXED;
        flags[a] |= s->crease[e] & QP_TIER_FIXED;
        flags[b] |= s->crease[e] & QP_TIER_FIXED;
    }
}

/* Counts each vertex's shares into `first`, and makes those starts. */
static size_t count_shares(const splitting *s) {
    const size_t old_count = s->above->vertex_count;
    uint32_t *first = s->tier->first;
    for (size_t v = 0; v < old_count; v++) first[v] = 1;
    for (size_t corner = 0; corner < 3 * s->above->triangles.count; corner++)
        first[s->vertex[corner]] += !s->above->flags[s->vertex[corner]];
    for (size_t e = 0; e < s->edges.count; e++) first[old_count + e] = s->crease[e] ? 2 : 4;
    return qp_counts_to_starts(first, s->tier->vertex_count);
}

static void fill_shares(const splitting *s, uint32_t *filled) {
    const qp_tier *tier = s->tier;
    const uint32_t old_count = (uint32_t)s->above->vertex_count;
    for (uint32_t v = 0; v < old_count; v++) {
        const uint32_t valence = tier->first[v + 1] - tier->first[v] - 1;
        tier->shares[tier->first[v]] = (qp_share){v, valence == 0 ? 1 : valence == 3 ? 0.4375F : 0.625F};
        tier->flags[v] = s->above->flags[v];
    }
    for (uint32_t corner = 0; corner < 3 * s->above->triangles.count; corner++) {
        const uint32_t v = s->vertex[corner], valence = tier->first[v + 1] - tier->first[v] - 1;
        if (valence)
            tier->shares[tier->first[v] + ++filled[v]] = (qp_share){
                s->vertex[qp_next_corner(corner)], (1 - tier->shares[tier->first[v]].weight) / (float)valence};
    }
    for (uint32_t e = 0; e < s->edges.count; e++) {
        const uint32_t corner = s->edges.corner[e];
        qp_share *shares = tier->shares + tier->first[old_count + e];
        tier->flags[old_count + e] = s->crease[e];
        shares[0] = (qp_share){s->vertex[corner], s->crease[e] ? 0.5F : 0.375F};
        shares[1] = (qp_share){s->vertex[qp_next_corner(corner)], shares[0].weight};
        if (s->crease[e]) continue;
        shares[2] = (qp_share){s->vertex[qp_previous_corner(corner)], 0.125F};
        shares[3] = (qp_share){s->vertex[qp_previous_corner(s->edges.twin[corner])], 0.125F};
    }
}

static void split_triangles(const splitting *s) {
    for (size_t t = 0; t < s->above->triangles.count; t++) {
        uint32_t middle[3];
        for (size_t k = 0; k < 3; k++) middle[k] = (uint32_t)s->above->vertex_count + s->edges.of_corner[3 * t + k];
        qp_triangle *out = s->tier->triangles.items + 4 * t;
        for (size_t k = 0; k < 3; k++) out[k] = (qp_triangle){{s->vertex[3 * t + k], middle[k], middle[(k + 2) % 3]}};
        out[3] = (qp_triangle){{middle[0], middle[1], middle[2]}};
    }
}

static bool add_tier(qp_tiers *tiers, unsigned level, const uint32_t *labels, qp_arena *scratch) {
    qp_tier *above = &tiers->tier[level], *tier = above + 1;
    splitting s = {.above = above, .tier = tier, .vertex = qp_corner_vertices(&above->triangles)};
    if (!qp_edges_build(&s.edges, &above->triangles, above->vertex_count, scratch)) return false;
    tier->vertex_count = above->vertex_count + s.edges.count;
    tier->triangles.count = 4 * above->triangles.count;
    tier->triangles.items = QP_ALLOC(&tiers->arena, qp_triangle, tier->triangles.count);
    tier->flags = QP_ALLOC(&tiers->arena, uint8_t, tier->vertex_count);
    tier->first = QP_ALLOC(&tiers->arena, uint32_t, tier->vertex_count + 1);
    s.crease = QP_ALLOC(scratch, uint8_t, s.edges.count);
    uint32_t *filled = QP_ZEROS(scratch, uint32_t, above->vertex_count);
    if (scratch->failed || tiers->arena.failed) return false;
    find_creases(&s, labels, level);
    tier->shares = QP_ALLOC(&tiers->arena, qp_share, count_shares(&s));
    if (!tier->shares) return false;
    fill_shares(&s, filled);
    split_triangles(&s);
    return true;
}

bool qp_tiers_build(qp_tiers *out, const qp_soup *base, const uint8_t *sharp, unsigned levels) {
    *out = (qp_tiers){.tier = {{.vertex_count = base->points.count, .triangles = base->triangles}}, .levels = levels};
    uint8_t *flags = out->tier[0].flags = QP_ALLOC(&out->arena, uint8_t, base->points.count);
    bool done = flags != NULL;
    for (size_t v = 0; done && v < base->points.count; v++) flags[v] = sharp[v] ? QP_TIER_FIXED | QP_TIER_SHARP : 0;
    for (unsigned level = 0; done && level < levels; level++) {
        qp_arena scratch = {0};
        done = add_tier(out, level, base->labels.items, &scratch);
        qp_arena_release(&scratch);
    }
    return done;
}

/* ---- Surfaces ---- */

/* Offsets from the first share keep the digits, and keep a vertex in place though the weights are rounded. */
static void refine_points(const qp_tier *tier, const qp_point *above, qp_point *out) {
    for (size_t v = 0; v < tier->vertex_count; v++) {
        const qp_share *share = tier->shares + tier->first[v], *end = tier->shares + tier->first[v + 1];
        const qp_point start = above[share->vertex];
        qp_point sum = start;
        while (++share < end) sum = qp_point_step(sum, qp_point_sub(above[share->vertex], start), share->weight);
        out[v] = sum;
    }
}

bool qp_carrier_make(qp_carrier *out, const qp_tiers *tiers, const qp_point *base_points, qp_arena *arena) {
    const qp_tier *finest = &tiers->tier[tiers->levels];
    out->points = QP_ALLOC(arena, qp_point, finest->vertex_count);
    out->normals = QP_ALLOC(arena, qp_point, finest->vertex_count);
    if (arena->failed) return false;
    memcpy(out->points, base_points, tiers->tier[0].vertex_count * sizeof *base_points);
    for (unsigned level = 1; level <= tiers->levels; level++) {
        refine_points(&tiers->tier[level], out->points, out->normals);
        *out = (qp_carrier){out->normals, out->points};
    }
    memset(out->normals, 0, finest->vertex_count * sizeof *out->normals);
    for (const qp_triangle *t = finest->triangles.items; t < finest->triangles.items + finest->triangles.count; t++) {
        const qp_point normal = qp_triangle_normal(out->points, *t);
        for (size_t k = 0; k < 3; k++) out->normals[t->v[k]] = qp_point_step(out->normals[t->v[k]], normal, 1);
    }
    for (size_t v = 0; v < finest->vertex_count; v++) out->normals[v] = qp_point_unit(out->normals[v]);
    return true;
}

double *qp_tiers_heights(const qp_tiers *tiers, const qp_lift *lift, qp_arena *arena) {
    double *heights = QP_ZEROS(arena, double, tiers->tier[0].vertex_count);
    for (unsigned level = 1; heights && level <= tiers->levels; level++) {
        const qp_tier *tier = &tiers->tier[level];
        const double *above = heights, step = (double)lift->step[level] / QP_PATCH_SUBSTEPS;
        heights = QP_ALLOC(arena, double, tier->vertex_count);
        for (size_t v = 0; heights && v < tier->vertex_count; v++) {
            heights[v] = lift->factors[level].items[v] * step;
            for (uint32_t i = tier->first[v]; i < tier->first[v + 1]; i++)
                heights[v] += tier->shares[i].weight * above[tier->shares[i].vertex];
        }
    }
    return heights;
}

qp_point *qp_tiers_lift(const qp_tiers *tiers, const qp_carrier *carrier, const qp_lift *lift, qp_arena *arena) {
    const size_t count = tiers->tier[tiers->levels].vertex_count;
    const double *heights = qp_tiers_heights(tiers, lift, arena);
    qp_point *points = QP_ALLOC(arena, qp_point, count);
    if (arena->failed) return NULL;
    for (size_t v = 0; v < count; v++) points[v] = qp_point_step(carrier->points[v], carrier->normals[v], heights[v]);
    return points;
}

qp_point *qp_soup_points(const qp_soup *soup, qp_arena *arena) {
    qp_point *points = QP_ALLOC(arena, qp_point, soup->points.count);
    for (size_t v = 0; points && v < soup->points.count; v++) points[v] = qp_point_of_lattice(soup->points.items[v]);
    return points;
}
