/* The edges of any triangles, manifold or not. */
#ifndef QP_CORE_MESH_EDGES_H
#define QP_CORE_MESH_EDGES_H

#include "core/base/map.h"
#include "core/mesh/corners.h"

/* Edges are numbered by their lower vertex, and then by first use. */
typedef struct qp_edges {
    uint32_t *of_corner; /* the edge that leaves each corner */
    uint32_t *corner;    /* the first corner of each edge */
    /* For each corner: the one along the same edge the other way, if the edge has just those two; else QP_NONE. */
    uint32_t *twin;
    size_t count;
} qp_edges;

/* Linear, whatever the valences. False when memory ran out. */
bool qp_edges_build(qp_edges *edges, const qp_triangles *triangles, size_t vertex_count, qp_arena *arena);

#endif
