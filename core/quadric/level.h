/* Fits the perturbations of one octree level, with those of all the others held fixed. */
#ifndef QP_CORE_QUADRIC_LEVEL_H
#define QP_CORE_QUADRIC_LEVEL_H

#include "core/octree/octree.h"
#include "core/quadric/rows.h"

typedef struct qp_level_task {
    qp_field *field;
    const qp_bvh *solid;
    const qp_octree_level *level;
    qp_vecs *vertices; /* the solid's, in Morton order; those outside the level are dropped */
    float tolerance;
    qp_effort effort;
    /* For a repair: signs that the function must take. Only cells near those that it fails change. */
    const qp_rows *demands;
} qp_level_task;

/* Sets `unfinished` to the cells where finer levels have work left. False when memory ran out. */
bool qp_fit_level(const qp_level_task *task, uint8_t *unfinished, const qp_work *work);

#endif
