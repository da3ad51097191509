/* The polygons that part the inside leaves from the outside ones, found on the octree's dual grid (after Schaefer and
 * Warren's dual marching cubes). For any tree and any signs they form a closed, oriented manifold. */
#ifndef QP_CORE_QUADRIC_DUAL_H
#define QP_CORE_QUADRIC_DUAL_H

#include "core/quadric/leaves.h"

#define QP_POLYGON_MOST_CORNERS 12U

/* A vertex: it lies between the centres of two leaves that share a face. */
typedef struct qp_crossing {
    uint32_t inside, outside;
} qp_crossing;

typedef struct qp_polygon {
    uint8_t corners;
    bool needs_hub; /* a diagonal might repeat a neighbour's edge, so it must be cut around a new vertex */
} qp_polygon;

/* Polygons of one region, counter-clockwise from outside, with their vertices one after another. */
typedef struct qp_polygon_batch {
    QP_ARRAY(qp_polygon) polygons;
    qp_indices vertices;
} qp_polygon_batch;

typedef struct qp_dual {
    qp_crossing *crossings;
    size_t crossing_count;
    qp_polygon_batch *batches;
    size_t batch_count;
    qp_arena arena;
} qp_dual;

/* False when memory ran out. Release `out` either way. */
bool qp_dual_build(qp_dual *out, const qp_leaves *leaves, const qp_work *work);
void qp_dual_release(qp_dual *dual);

#endif
