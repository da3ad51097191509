/* Adjacency by corners. Corner 3 * t + k is vertex k of triangle t, and also the edge that leaves it. */
#ifndef QP_CORE_MESH_CORNERS_H
#define QP_CORE_MESH_CORNERS_H

#include "core/base/arena.h"
#include "core/mesh/mesh.h"

static inline uint32_t qp_next_corner(uint32_t corner) {
    return corner % 3 == 2 ? corner - 2 : corner + 1;
}
static inline uint32_t qp_previous_corner(uint32_t corner) {
    return corner % 3 == 0 ? corner + 2 : corner - 1;
}
/* The corner that takes its place when the triangle is turned over. */
static inline uint32_t qp_turned_corner(uint32_t corner) {
    return corner - corner % 3 + (3 - corner % 3) % 3;
}

/* The ends of the edge that leaves a corner, given each corner's vertex. */
static inline uint32_t qp_lower_end(const uint32_t *vertex, uint32_t corner) {
    const uint32_t from = vertex[corner], to = vertex[qp_next_corner(corner)];
    return from < to ? from : to;
}
static inline uint32_t qp_higher_end(const uint32_t *vertex, uint32_t corner) {
    return vertex[corner] ^ vertex[qp_next_corner(corner)] ^ qp_lower_end(vertex, corner);
}

/* The triangles as one array, with a vertex for each corner. */
static inline uint32_t *qp_corner_vertices(const qp_triangles *triangles) {
    return (uint32_t *)triangles->items;
}

/* The corners at vertex v are corners[first[v] .. first[v + 1]), in rising order. */
typedef struct qp_fans {
    uint32_t *first, *corners;
} qp_fans;

/* Both return false or NULL when memory ran out. */
bool qp_fans_build(qp_fans *fans, const qp_triangles *triangles, size_t vertex_count, qp_arena *arena);
/* For each vertex, its connected component. These are numbered in the order of their lowest vertices. */
uint32_t *qp_label_components(const qp_triangles *triangles, size_t vertex_count, size_t *component_count,
                              qp_arena *arena);

#endif
