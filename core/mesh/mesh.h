/* Triangles in the file's own coordinates. */
#ifndef QP_CORE_MESH_MESH_H
#define QP_CORE_MESH_MESH_H

#include <stdlib.h>

#include "core/base/array.h"

/* Keeps every corner index, 3 * triangle + k, inside 32 bits. */
#define QP_MAX_TRIANGLES 400000000U
#define QP_MAX_VERTICES 1200000000U

typedef struct qp_point {
    double v[3];
} qp_point;

/* Counter-clockwise when seen from the front. */
typedef struct qp_triangle {
    uint32_t v[3];
} qp_triangle;

typedef QP_ARRAY(qp_triangle) qp_triangles;

/* A zeroed mesh is empty. Coordinates are finite and indices in range; nothing else is assumed. */
typedef struct qp_mesh {
    QP_ARRAY(qp_point) points;
    qp_triangles triangles;
} qp_mesh;

static inline void qp_mesh_release(qp_mesh *mesh) {
    qp_free(mesh->points.items);
    qp_free(mesh->triangles.items);
    *mesh = (qp_mesh){0};
}

#endif
