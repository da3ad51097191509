/* Bodies and triangles where they stand in the world, ready for rays and points. Once it is ready it is only read. */
#ifndef QP_CORE_CAST_SET_H
#define QP_CORE_CAST_SET_H

#include "core/cast/trace.h"
#include "core/mesh/affine.h"
#include "core/mesh/parts.h"

typedef struct qp_actor {
    uint32_t body;
    qp_affine to_world, to_own; /* its own coordinates are its frame's */
} qp_actor;

/* Zeroed; then the first three members are filled in, and it is made ready. */
typedef struct qp_set {
    qp_bodies bodies;
    QP_ARRAY(qp_actor) actors;
    qp_mesh mesh;

    bool borrows_mesh;
    qp_bounds bounds;
    qp_point centre; /* the trees are for (p - centre) / unit */
    double unit;
    qp_bvh facets;    /* of the mesh, if it has triangles */
    qp_box_tree tree; /* of the actors */
    qp_volume *volumes;
    const qp_kernels *kernels;
    size_t most_bumps;
    qp_arena arena;
} qp_set;

/* Makes a mesh that outlives the set its triangles. */
static inline void qp_set_borrow(qp_set *set, const qp_mesh *mesh) {
    set->mesh = *mesh;
    set->borrows_mesh = true;
}

/* Finds the bounds too. QP_ERR_BAD_INPUT when there is no surface. */
qp_status qp_set_make_ready(qp_set *set, qp_work *work);
void qp_set_release(qp_set *set);

static inline qp_vec qp_set_local(const qp_set *set, qp_point p) {
    return qp_point_to_vec(qp_point_scale(qp_point_sub(p, set->centre), 1 / set->unit));
}

/* False when memory ran out. */
bool qp_tracer_make(qp_tracer *out, const qp_set *set, qp_arena *arena);

/* `along` is of length 1. */
typedef struct qp_beam {
    qp_point from, along;
} qp_beam;

typedef struct qp_strike {
    double distance; /* infinite for a miss */
    qp_point normal; /* of length 1: out of a body, or to the front of a triangle */
} qp_strike;

/* Up to QP_LANES at once. It is quickest when they lie close together. */
void qp_set_cast(const qp_set *set, qp_tracer *tracer, const qp_beam *beams, size_t count, qp_strike *out);

/* The largest of the bodies' functions, and of the signed distance to the triangles, which is positive where those wind
 * around the point. */
qp_slope qp_set_value(const qp_set *set, qp_point p);
bool qp_set_encloses(const qp_set *set, qp_point p);

#endif
