/* The edges of any triangles, manifold or not. */
#ifndef QP_CORE_MESH_EDGES_H
#define QP_CORE_MESH_EDGES_H

#include "core/base/map.h"
#include "core/base/work.h"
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

/* The twins alone, in parallel; or NULL. */
uint32_t *qp_twins_find(const qp_triangles *triangles, size_t vertex_count, const qp_work *work, qp_arena *arena);

#define QP_MOST_PAIRED 256U

/* Those of the corners in one vertex's fan, in its order. False if it has over QP_MOST_PAIRED. */
bool qp_twins_at(const qp_fans *fans, const uint32_t *vertex, size_t v, uint32_t twins[QP_MOST_PAIRED]);

#endif
