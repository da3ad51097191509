/* The filled voxels of an octree. None is larger than those of the base grid. */
#ifndef QP_CORE_VOXEL_LEAVES_H
#define QP_CORE_VOXEL_LEAVES_H

#include "core/voxel/voxels.h"

typedef bool qp_voxel_visit(void *user, qp_voxel voxel);

/* All of them, or with `x` below the grid's width those that hold that layer of the finest. Stops when a visit does. */
bool qp_visit_voxels(const qp_voxels *voxels, uint32_t x, qp_voxel_visit *visit, void *user);

typedef struct qp_voxel_counts {
    uint64_t of_level[QP_MOST_VOXEL_LEVELS + 1]; /* 0 is the base grid */
    uint64_t leaves;
    uint64_t uniform;      /* the same solid in voxels of the finest level alone */
    uint64_t single_split; /* and in those and the base grid's */
} qp_voxel_counts;

qp_voxel_counts qp_count_voxels(const qp_voxels *voxels);

#endif
