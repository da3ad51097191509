/* The points at which one level's fit looks at the surface. */
#ifndef QP_CORE_QUADRIC_PROBES_H
#define QP_CORE_QUADRIC_PROBES_H

#include "core/octree/octree.h"
#include "core/quadric/evaluate.h"

/* qp_probe_faces() puts about this many on the area of a cell's face. */
#define QP_PROBES_PER_FACE 5.6F

/* In Morton order, or nearly. */
typedef struct qp_probes {
    qp_samples samples;
    uint32_t *cell; /* of each */
} qp_probes;

/* None of these evaluates anything. They return false when memory ran out. */

/* Spread evenly over the triangles of the surface cells. */
bool qp_probe_faces(qp_probes *out, const qp_octree_level *level, const qp_bvh *surface, const qp_work *work,
                    qp_arena *arena);
/* Those of `points` that lie in the level's cells. The others are dropped from `points`. */
bool qp_probe_points(qp_probes *out, const qp_octree_level *level, qp_vecs *points, const qp_work *work,
                     qp_arena *arena);
/* The centre of every cell, by its number. */
bool qp_probe_centres(qp_samples *out, const qp_octree_level *level, qp_arena *arena);

#endif
