/* The exact boundary of a solid whose functions are made linear in each tetrahedron, as convex polygons. Since each
 * function is interpolated on its own, edges and corners are sharp and thin walls survive, however large the
 * tetrahedra are. After Du, Zhou, Carr and Ju (SIGGRAPH 2022), with a jitter in place of their exact predicates. */
#ifndef QP_CORE_SKIN_SHARDS_H
#define QP_CORE_SKIN_SHARDS_H

#include "core/skin/tets.h"

#define QP_MOST_SHARD_CORNERS (QP_MOST_FUNCTIONS_IN_TET + 4)

typedef struct qp_shard_corner {
    qp_point at;
    uint64_t key;  /* the same in each shard that has this corner */
    uint64_t line; /* the same for all edges in line with the one that leaves it. Their ends need not match */
} qp_shard_corner;

/* Counter-clockwise from outside. */
typedef struct qp_shard {
    uint32_t face; /* the condition that holds on its inner side */
    size_t count;
    qp_shard_corner corner[QP_MOST_SHARD_CORNERS];
} qp_shard;

typedef qp_status qp_shard_visit(void *user, const qp_shard *shard);

/* Rounding may, very seldom, make two shards disagree about a corner; another `seed` then cures that. */
qp_status qp_visit_shards(const qp_solid *solid, uint64_t seed, qp_shard_visit *visit, void *user, qp_error *err);

#endif
