#include "core/mesh/parts.h"

#include <math.h>

#include "core/base/map.h"
#include "core/mesh/corners.h"
#include "core/mesh/point.h"

static uint64_t hash_point(const qp_point *p) {
    uint64_t hash = 0;
    for (size_t axis = 0; axis < 3; axis++) {
        const double value = p->v[axis] + 0.0; /* -0 equals 0 */
        uint64_t bits;
        memcpy(&bits, &value, sizeof bits);
        hash = qp_hash(hash ^ bits);
    }
    return qp_hash(hash);
}

uint32_t *qp_find_twins(const qp_mesh *mesh, qp_arena *arena) {
    unsigned bits = 2;
    while (((size_t)1 << bits) < 2 * mesh->points.count) bits++;
    const size_t size = (size_t)1 << bits;
    uint32_t *table = QP_ALLOC(arena, uint32_t, size), *twin = QP_ALLOC(arena, uint32_t, mesh->points.count);
    if (arena->failed) return NULL;
    memset(table, 0xFF, size * sizeof *table);
    const qp_point *points = mesh->points.items;
    for (uint32_t v = 0; v < mesh->points.count; v++) {
        size_t at = (size_t)(hash_point(&points[v]) >> (64 - bits));
        while (table[at] != QP_NONE && !qp_same_point(&points[table[at]], &points[v])) at = (at + 1) & (size - 1);
        if (table[at] == QP_NONE) table[at] = v;
        twin[v] = table[at];
    }
    return twin;
}

/* The welded triangles, on vertices numbered by first use, and the input's number of each. */
typedef struct welded_mesh {
    qp_triangles triangles;
    uint32_t *source, *source_triangle;
    size_t vertex_count;
} welded_mesh;

static bool weld(const qp_mesh *mesh, welded_mesh *welded, qp_parts *out, qp_arena *scratch) {
    const uint32_t *twin = qp_find_twins(mesh, scratch);
    uint32_t *number = QP_ALLOC(scratch, uint32_t, mesh->points.count);
    welded->source = QP_ALLOC(scratch, uint32_t, mesh->points.count);
    welded->source_triangle = QP_ALLOC(scratch, uint32_t, mesh->triangles.count);
    welded->triangles.items = QP_ALLOC(scratch, qp_triangle, mesh->triangles.count);
    if (scratch->failed) return false;
    memset(number, 0xFF, mesh->points.count * sizeof *number);
    for (size_t t = 0; t < mesh->triangles.count; t++) {
        const uint32_t *given = mesh->triangles.items[t].v;
        qp_triangle triangle = {{twin[given[0]], twin[given[1]], twin[given[2]]}};
        uint32_t *v = triangle.v;
        if (v[0] == v[1] || v[1] == v[2] || v[2] == v[0]) continue;
        for (size_t k = 0; k < 3; k++) {
            if (number[v[k]] == QP_NONE) {
                welded->source[welded->vertex_count] = v[k];
                number[v[k]] = (uint32_t)welded->vertex_count++;
            }
            v[k] = number[v[k]];
        }
        welded->source_triangle[welded->triangles.count] = (uint32_t)t;
        welded->triangles.items[welded->triangles.count++] = triangle;
    }
    out->vertices = welded->vertex_count;
    out->triangles = welded->triangles.count;
    out->collapsed_triangles = mesh->triangles.count - out->triangles;
    for (size_t v = 0; v < mesh->points.count; v++) out->unused_vertices += number[twin[v]] == QP_NONE;
    return true;
}

static bool distribute(const qp_mesh *mesh, const welded_mesh *welded, qp_parts *out, qp_arena *scratch) {
    const uint32_t *part_of = qp_label_components(&welded->triangles, out->vertices, &out->count, scratch);
    uint32_t *local = QP_ALLOC(scratch, uint32_t, out->vertices);
    qp_mesh *parts = out->meshes = QP_ZEROS(&out->arena, qp_mesh, out->count);
    qp_point *points = QP_ALLOC(&out->arena, qp_point, out->vertices);
    qp_triangle *triangles = QP_ALLOC(&out->arena, qp_triangle, out->triangles);
    out->source_vertices = QP_ALLOC(&out->sources, uint32_t, out->vertices);
    out->source_triangles = QP_ALLOC(&out->sources, uint32_t, out->triangles);
    if (scratch->failed || out->arena.failed || out->sources.failed) return false;

    for (size_t v = 0; v < out->vertices; v++) local[v] = (uint32_t)parts[part_of[v]].points.count++;
    for (size_t t = 0; t < out->triangles; t++) parts[part_of[welded->triangles.items[t].v[0]]].triangles.capacity++;
    for (size_t p = 0; p < out->count; p++) {
        parts[p].points.items = points;
        parts[p].triangles.items = triangles;
        points += parts[p].points.count;
        triangles += parts[p].triangles.capacity;
    }
    for (size_t v = 0; v < out->vertices; v++) {
        qp_point *point = &parts[part_of[v]].points.items[local[v]];
        *point = mesh->points.items[welded->source[v]];
        out->source_vertices[point - parts->points.items] = welded->source[v];
    }
    for (size_t t = 0; t < out->triangles; t++) {
        const uint32_t *v = welded->triangles.items[t].v;
        qp_triangles *to = &parts[part_of[v[0]]].triangles;
        out->source_triangles[to->items + to->count - parts->triangles.items] = welded->source_triangle[t];
        to->items[to->count++] = (qp_triangle){{local[v[0]], local[v[1]], local[v[2]]}};
    }
    return true;
}

bool qp_parts_split(const qp_mesh *mesh, qp_parts *out) {
    *out = (qp_parts){0};
    qp_arena scratch = {0};
    welded_mesh welded = {0};
    const bool done = weld(mesh, &welded, out, &scratch) && distribute(mesh, &welded, out, &scratch);
    qp_arena_release(&scratch);
    return done;
}

void qp_parts_release(qp_parts *parts) {
    qp_arena_release(&parts->arena);
    qp_arena_release(&parts->sources);
    *parts = (qp_parts){0};
}

qp_bounds qp_mesh_bounds(const qp_mesh *meshes, size_t count) {
    qp_bounds bounds = {meshes->points.items[0], meshes->points.items[0]};
    for (const qp_mesh *mesh = meshes; mesh < meshes + count; mesh++)
        for (size_t v = 0; v < mesh->points.count; v++) qp_bounds_add(&bounds, &mesh->points.items[v]);
    return bounds;
}

qp_bounds qp_surface_bounds(const qp_mesh *mesh) {
    qp_bounds bounds = {{{INFINITY, INFINITY, INFINITY}}, {{-INFINITY, -INFINITY, -INFINITY}}};
    for (size_t t = 0; t < mesh->triangles.count; t++)
        for (size_t k = 0; k < 3; k++) qp_bounds_add(&bounds, &mesh->points.items[mesh->triangles.items[t].v[k]]);
    return bounds;
}

double qp_bounds_diagonal(const qp_bounds *bounds) {
    double sum = 0;
    for (size_t axis = 0; axis < 3; axis++) {
        const double side = bounds->hi.v[axis] - bounds->lo.v[axis];
        sum += side * side;
    }
    return sqrt(sum);
}

double qp_bounds_span(const qp_bounds *bounds) {
    const double *lo = bounds->lo.v, *hi = bounds->hi.v;
    return fmax(fmax(hi[0] - lo[0], hi[1] - lo[1]), hi[2] - lo[2]);
}

double qp_bounds_reach(const qp_bounds *bounds) {
    double reach = 0;
    for (size_t axis = 0; axis < 3; axis++) reach = fmax(reach, fmax(-bounds->lo.v[axis], bounds->hi.v[axis]));
    return reach;
}
