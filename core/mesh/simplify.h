/* Edge collapses by quadric error (Garland and Heckbert), on a closed manifold, which keeps its topology. */
#ifndef QP_CORE_MESH_SIMPLIFY_H
#define QP_CORE_MESH_SIMPLIFY_H

#include "core/base/work.h"
#include "core/mesh/surface.h"

typedef struct qp_simplify_options {
    float error;            /* the RMS distance of a vertex from the planes that it replaces; no bound */
    qp_vec *normals;        /* of the vertices; no triangle is turned against them. Left undefined */
    const float *stiffness; /* a factor on each vertex's squared error */
} qp_simplify_options;

/* The result does not depend on the threads, and a local change to the input changes it only nearby.
 * False when memory ran out; the mesh can then only be released. */
bool qp_simplify(qp_surface *mesh, const qp_simplify_options *options, const qp_work *work);

#endif
