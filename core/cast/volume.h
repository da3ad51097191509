/* An octree over a body, whose leaves hold its surface and the few rules that matter there. */
#ifndef QP_CORE_CAST_VOLUME_H
#define QP_CORE_CAST_VOLUME_H

#include "core/cast/evaluate.h"

/* In a child's place: nothing to meet; or this bit, and where the leaf's rules start. */
#define QP_VOLUME_EMPTY UINT32_MAX
#define QP_VOLUME_LEAF 0x80000000U
#define QP_MOST_LEAF_FUNCTIONS 64U

typedef struct qp_volume_node {
    uint32_t child[8];
} qp_volume_node;

/* A zeroed one can be released. */
typedef struct qp_volume {
    const qp_body *body;
    const qp_kernels *kernels;
    qp_cast_function *functions;
    size_t most_bumps; /* of one function */
    QP_ARRAY(qp_volume_node) nodes;
    qp_indices rules;
    uint32_t root;
    qp_arena arena;
} qp_volume;

/* A cell. Bit k of an octant is set on the upper side of axis k. */
typedef struct qp_cube {
    qp_point centre;
    double half;
} qp_cube;

static inline qp_cube qp_cube_octant(const qp_cube *cube, unsigned octant) {
    const qp_point signs = {{octant & 1 ? 1 : -1, octant & 2 ? 1 : -1, octant & 4 ? 1 : -1}};
    return (qp_cube){qp_point_step(cube->centre, signs, cube->half / 2), cube->half / 2};
}

/* The body must outlive it. Release `out` either way. */
qp_status qp_volume_make(qp_volume *out, const qp_body *body, qp_work *work);
void qp_volume_release(qp_volume *volume);

/* The largest of direction . p over its surface, to about a unit; more if the search takes too long; or minus infinity.
 * False when memory ran out. */
bool qp_volume_extent(const qp_volume *volume, qp_point direction, double *out);

#endif
