/* Edge collapses by quadric error (Garland and Heckbert), which keep the topology. */
#ifndef QP_CORE_MESH_SIMPLIFY_H
#define QP_CORE_MESH_SIMPLIFY_H

#include "core/base/work.h"
#include "core/mesh/surface.h"

typedef struct qp_simplify_options {
    float error;            /* the RMS distance of a vertex from the planes that it replaces; no bound */
    qp_vec *normals;        /* of the vertices; no triangle is turned against them. Left undefined */
    const float *stiffness; /* a factor on each vertex's squared error */
} qp_simplify_options;

/* For a closed manifold. The result does not depend on the threads, and a local change to the input changes it only
 * nearby. It is part of the file format, to the last bit: decoding a field ends with it.
 * False when memory ran out; the mesh can then only be released. */
bool qp_simplify(qp_surface *mesh, const qp_simplify_options *options, const qp_work *work);

typedef struct qp_pose {
    qp_vec at, normal;
} qp_pose;

/* What became of one vertex. Numbers of vertices are QP_NONE where there is none. */
typedef struct qp_merge {
    qp_pose pose;   /* in the end, or when it went */
    qp_pose before; /* of `into`, before that */
    uint32_t into;
    uint32_t latest, earlier; /* the last that went into this one, and the one before this that went into `into` */
} qp_merge;

/* The same collapses on any triangles without unused vertices, as a record for each vertex. Those on a border, or where
 * the surface is no manifold, stay as they are. False when memory ran out. */
bool qp_plan_merges(const qp_surface *mesh, float error, qp_merge *merges, const qp_work *work);

#endif
