/* Makes single edge collapses between vertices around which the surface is a manifold. */
#ifndef QP_CORE_MESH_COLLAPSE_H
#define QP_CORE_MESH_COLLAPSE_H

#include "core/base/map.h"
#include "core/mesh/corners.h"
#include "core/mesh/simplify.h"

typedef struct qp_collapser {
    qp_collapse_vertex *vertices;
    uint32_t *vertex; /* of each corner; QP_NONE in triangles that are gone */
    uint32_t *twin;   /* the same edge, the other way */
    bool *fixed;      /* vertices that are in no closed fan; NULL for a closed manifold */
} qp_collapser;

/* Works on the mesh's own triangles. Options without normals and stiffness stand for any surface. False when memory ran
 * out. */
bool qp_collapser_make(qp_collapser *collapser, qp_surface *mesh, const qp_simplify_options *options,
                       const qp_work *work, qp_arena *arena);

/* The next corner of the same vertex. */
static inline uint32_t qp_corner_turn(const qp_collapser *c, uint32_t corner) {
    return qp_next_corner(c->twin[corner]);
}

/* Merges the end of an edge into its start, unless that would pinch the mesh or spoil a triangle. Touches only the
 * triangles around the two. */
bool qp_collapse_edge(qp_collapser *c, uint32_t edge, qp_vec at);

#endif
