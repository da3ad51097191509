#include "core/skin/stitch.h"

#include "core/base/sort.h"
#include "core/base/table.h"
#include "core/skin/shards.h"

enum { MOST_CORNERS = 1 << 24, MOST_SPECKS = 512 };

typedef struct outline {
    uint32_t first, count, face;
} outline;

/* An edge of an outline. */
typedef struct side {
    uint32_t vertex, line;
} side;

typedef struct stop {
    double along;
    uint32_t vertex;
} stop;

typedef struct stitcher {
    qp_skin *skin;
    qp_table vertices, lines;
    QP_ARRAY(outline) outlines;
    QP_ARRAY(side) sides;
    uint32_t *first, *starts; /* the vertices at which edges start on each line */
    QP_ARRAY(stop) stops;
    qp_indices ring;
    qp_error *err;
} stitcher;

static qp_status take_shard(void *user, const qp_shard *shard) {
    stitcher *s = user;
    if (s->sides.count > MOST_CORNERS) return QP_FAIL(s->err, QP_ERR_LIMIT, "the mesh of its quadrics is too large");
    if (!QP_PUSH(&s->outlines, (outline){(uint32_t)s->sides.count, (uint32_t)shard->count, shard->face}))
        return QP_FAIL_MEMORY(s->err);
    for (const qp_shard_corner *c = shard->corner; c < shard->corner + shard->count; c++) {
        const side next = {qp_table_add(&s->vertices, c->key), qp_table_add(&s->lines, c->line)};
        if (next.vertex == QP_NONE || next.line == QP_NONE || !QP_PUSH(&s->sides, next) ||
            (next.vertex == s->skin->mesh.points.count && !QP_PUSH(&s->skin->mesh.points, c->at)))
            return QP_FAIL_MEMORY(s->err);
    }
    return QP_OK;
}

/* ---- Corners that lie on a neighbour's edge ---- */

/* Edges run both ways along a line, so each vertex inside a stretch of them starts one. */
static bool list_lines(stitcher *s, qp_arena *scratch) {
    s->first = QP_ZEROS(scratch, uint32_t, (size_t)s->lines.count + 2);
    s->starts = QP_ALLOC(scratch, uint32_t, s->sides.count);
    if (scratch->failed) return false;
    for (size_t i = 0; i < s->sides.count; i++) s->first[s->sides.items[i].line + 1]++;
    qp_counts_to_starts(s->first + 1, s->lines.count);
    for (size_t i = 0; i < s->sides.count; i++)
        s->starts[s->first[s->sides.items[i].line + 1]++] = s->sides.items[i].vertex;
    return true;
}

/* Adds an edge's start to the ring, and in order the vertices that lie inside it. */
static bool follow_edge(stitcher *s, side from, uint32_t to) {
    if (!QP_PUSH(&s->ring, from.vertex)) return false;
    if (s->first[from.line + 1] - s->first[from.line] <= 2) return true;
    const qp_point *points = s->skin->mesh.points.items, along = qp_point_sub(points[to], points[from.vertex]);
    s->stops.count = 0;
    for (uint32_t i = s->first[from.line]; i < s->first[from.line + 1]; i++) {
        const stop next = {qp_point_dot(qp_point_sub(points[s->starts[i]], points[from.vertex]), along), s->starts[i]};
        if (next.vertex == to || !(next.along > 0 && next.along < qp_point_dot(along, along))) continue;
        if (!QP_PUSH(&s->stops, next)) return false;
        for (stop *at = s->stops.items + s->stops.count - 1; at > s->stops.items && at[-1].along > next.along; at--)
            at[0] = at[-1], at[-1] = next;
    }
    for (size_t i = 0; i < s->stops.count; i++) {
        const uint32_t vertex = s->stops.items[i].vertex;
        if (vertex != s->ring.items[s->ring.count - 1] && !QP_PUSH(&s->ring, vertex)) return false;
    }
    return true;
}

/* A ring with corners in line is fanned from its middle, since a diagonal could run along a neighbour's. */
static bool add_triangles(stitcher *s, const outline *o) {
    qp_mesh *mesh = &s->skin->mesh;
    const side *sides = s->sides.items + o->first;
    s->ring.count = 0;
    for (size_t i = 0; i < o->count; i++)
        if (!follow_edge(s, sides[i], sides[(i + 1) % o->count].vertex)) return false;
    const size_t count = s->ring.count, skipped = count == o->count;
    const uint32_t *ring = s->ring.items, hub = skipped ? sides[0].vertex : (uint32_t)mesh->points.count;
    qp_point middle = {{0, 0, 0}};
    for (size_t i = 0; !skipped && i < o->count; i++)
        middle = qp_point_step(middle, mesh->points.items[sides[i].vertex], 1.0 / o->count);
    if (!skipped && !QP_PUSH(&mesh->points, middle)) return false;
    for (size_t i = skipped; i + skipped < count; i++)
        if (!QP_PUSH(&mesh->triangles, (qp_triangle){{hub, ring[i], ring[(i + 1) % count]}}) ||
            !QP_PUSH(&s->skin->faces, o->face))
            return false;
    return true;
}

/* ---- Shells ---- */

static bool keep_largest_shell(qp_skin *skin, qp_arena *scratch) {
    qp_triangles *triangles = &skin->mesh.triangles;
    size_t shells = 0, largest = 0, kept = 0;
    const uint32_t *shell = qp_label_components(triangles, skin->mesh.points.count, &shells, scratch);
    double *area = QP_ZEROS(scratch, double, shells + 1);
    if (!shell || !area) return false;
    for (size_t t = 0; shells > 1 && t < triangles->count; t++) {
        const size_t own = shell[triangles->items[t].v[0]];
        area[own] += qp_point_length(qp_triangle_normal(skin->mesh.points.items, triangles->items[t]));
        if (area[own] > area[largest]) largest = own;
    }
    for (size_t t = 0; t < triangles->count; t++) {
        const uint32_t vertex = triangles->items[t].v[0];
        const bool speck = shell[vertex] != largest;
        if (speck && skin->specks.count < MOST_SPECKS && (area[shell[vertex]] >= 0 || t % 64 == 0) &&
            !QP_PUSH(&skin->specks, skin->mesh.points.items[vertex]))
            return false;
        area[shell[vertex]] = -1;
        if (speck) continue;
        skin->faces.items[kept] = skin->faces.items[t];
        triangles->items[kept++] = triangles->items[t];
    }
    triangles->count = skin->faces.count = kept;
    return true;
}

/* Where the solid touches itself at a point, each fan gets a vertex of its own. */
static bool part_fans(qp_skin *skin, qp_arena *scratch) {
    qp_mesh *mesh = &skin->mesh;
    uint32_t *vertex = qp_corner_vertices(&mesh->triangles);
    bool *seen = QP_ZEROS(scratch, bool, 3 * mesh->triangles.count),
         *taken = QP_ZEROS(scratch, bool, mesh->points.count);
    for (uint32_t corner = 0; !scratch->failed && corner < 3 * mesh->triangles.count; corner++) {
        if (seen[corner]) continue;
        const uint32_t shared = vertex[corner], own = taken[shared] ? (uint32_t)mesh->points.count : shared;
        const qp_point at = mesh->points.items[shared];
        if (own != shared && !QP_PUSH(&mesh->points, at)) return false;
        taken[shared] = true;
        for (uint32_t c = corner; !seen[c]; c = qp_skin_turn(skin, c)) seen[c] = true, vertex[c] = own;
    }
    return !scratch->failed;
}

static qp_status join(stitcher *s, const qp_implicit *functions, qp_arena *scratch) {
    if (!list_lines(s, scratch)) return QP_FAIL_MEMORY(s->err);
    for (size_t i = 0; i < s->outlines.count; i++)
        if (!add_triangles(s, &s->outlines.items[i])) return QP_FAIL_MEMORY(s->err);
    if (!keep_largest_shell(s->skin, scratch)) return QP_FAIL_MEMORY(s->err);
    QP_TRY(qp_skin_pair_edges(s->skin, functions, s->err));
    return part_fans(s->skin, scratch) ? QP_OK : QP_FAIL_MEMORY(s->err);
}

qp_status qp_stitch(const qp_solid *solid, uint64_t seed, qp_skin *out, qp_error *err) {
    qp_arena scratch = {0};
    stitcher s = {.skin = out, .err = err};
    qp_status status = qp_visit_shards(solid, seed, take_shard, &s, err);
    qp_table_release(&s.vertices);
    if (status == QP_OK) status = join(&s, solid->functions, &scratch);
    qp_table_release(&s.lines);
    qp_free(s.outlines.items);
    qp_free(s.sides.items);
    qp_free(s.stops.items);
    qp_free(s.ring.items);
    qp_arena_release(&scratch);
    return status;
}
