/* Triangles in single precision, in the local frame of one part. A zeroed surface is empty. */
#ifndef QP_CORE_MESH_SURFACE_H
#define QP_CORE_MESH_SURFACE_H

#include "core/mesh/mesh.h"
#include "simd/vec.h"

typedef QP_ARRAY(qp_vec) qp_vecs;

typedef struct qp_surface {
    qp_vecs points;
    qp_triangles triangles;
} qp_surface;

static inline qp_facet qp_surface_facet(const qp_surface *surface, size_t triangle) {
    const uint32_t *v = surface->triangles.items[triangle].v;
    return (qp_facet){{surface->points.items[v[0]], surface->points.items[v[1]], surface->points.items[v[2]]}};
}

/* The weights of a facet's corners at its nearest point to p. */
qp_vec qp_facet_weights(const qp_facet *facet, qp_vec p);

/* A copy with the coordinates p / unit - origin. False when memory ran out. Release `out` either way. */
bool qp_surface_in_frame(qp_surface *out, const qp_mesh *mesh, qp_point origin, double unit);

static inline void qp_surface_release(qp_surface *surface) {
    qp_free(surface->points.items);
    qp_free(surface->triangles.items);
    *surface = (qp_surface){0};
}

#endif
