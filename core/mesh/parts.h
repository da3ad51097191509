/* Welds a mesh and splits it into connected parts. */
#ifndef QP_CORE_MESH_PARTS_H
#define QP_CORE_MESH_PARTS_H

#include "core/base/arena.h"
#include "core/mesh/mesh.h"

typedef struct qp_bounds {
    qp_point lo, hi;
} qp_bounds;

typedef struct qp_parts {
    qp_mesh *meshes; /* in the order of their first triangles; their arrays belong to the arena */
    size_t count;
    uint32_t *source_vertices, *source_triangles; /* the mesh's own numbers, part after part */
    size_t vertices, triangles;                   /* of all parts, after welding */
    size_t collapsed_triangles;                   /* left out: two corners in one place */
    size_t unused_vertices;                       /* left out: no triangle refers to them */
    qp_arena arena;
    qp_arena sources; /* holds those numbers, and may be released early */
} qp_parts;

/* Vertices are welded where their coordinates are equal. False when memory ran out. Release `out` either way. */
bool qp_parts_split(const qp_mesh *mesh, qp_parts *out);
void qp_parts_release(qp_parts *parts);

/* For each vertex, the first one in the same place; or NULL. */
uint32_t *qp_find_twins(const qp_mesh *mesh, qp_arena *arena);

static inline void qp_bounds_add(qp_bounds *bounds, const qp_point *p) {
    for (size_t axis = 0; axis < 3; axis++) {
        bounds->lo.v[axis] = p->v[axis] < bounds->lo.v[axis] ? p->v[axis] : bounds->lo.v[axis];
        bounds->hi.v[axis] = p->v[axis] > bounds->hi.v[axis] ? p->v[axis] : bounds->hi.v[axis];
    }
}

/* Of the vertices of `count` meshes, none of them empty. */
qp_bounds qp_mesh_bounds(const qp_mesh *meshes, size_t count);
/* Of the vertices that triangles use. Without any, it is inside out. */
qp_bounds qp_surface_bounds(const qp_mesh *mesh);
double qp_bounds_diagonal(const qp_bounds *bounds);
/* The longest side. */
double qp_bounds_span(const qp_bounds *bounds);
/* The largest magnitude of any coordinate. */
double qp_bounds_reach(const qp_bounds *bounds);

#endif
