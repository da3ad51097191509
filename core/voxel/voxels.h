/* Solid voxels of several sizes, after Liu et al.: only cells that the surface touches are split. At the finest level a
 * voxel is filled if a triangle touches it, or if no chain of empty voxels, face to face, leads from it out of the
 * grid. That needs neither normals nor a closed mesh. */
#ifndef QP_CORE_VOXEL_VOXELS_H
#define QP_CORE_VOXEL_VOXELS_H

#include "core/base/arena.h"
#include "core/base/work.h"
#include "core/mesh/mesh.h"

#define QP_MOST_VOXEL_LEVELS 9U
#define QP_MOST_VOXELS_ACROSS 16384U

/* The eight children of one cell. Bit k of an octant's number is set on the upper side of axis k. */
typedef struct qp_voxel_node {
    uint32_t first_child; /* those of its surface cells follow each other, in the next layer */
    uint8_t surface, outside;
} qp_voxel_node;

typedef struct qp_voxel_layer {
    qp_voxel_node *nodes;
    size_t count;
} qp_voxel_layer;

/* An octree 2^depth wide, of which the grid takes the lowest `across` along each axis. A zeroed one can be released. */
typedef struct qp_voxels {
    qp_point origin;
    double side; /* of the grid */
    uint32_t across;
    unsigned levels, depth;
    qp_voxel_layer layers[16]; /* `depth` of them, from the root */
    qp_arena arena;
} qp_voxels;

/* A cube of the octree, in voxels of the finest level. */
typedef struct qp_voxel {
    uint32_t at[3];
    unsigned shift; /* it is 2^shift wide */
} qp_voxel;

static inline qp_voxel qp_voxel_octant(qp_voxel v, unsigned octant) {
    v.shift--;
    for (unsigned axis = 0; axis < 3; axis++) v.at[axis] += (octant >> axis & 1) << v.shift;
    return v;
}

static inline uint32_t qp_voxel_child(const qp_voxel_node *node, unsigned octant) {
    return node->first_child + qp_lane_count(node->surface & ((1U << octant) - 1));
}

/* How far, in voxels, a triangle may miss one and still touch it. That covers all rounding. */
static inline float qp_voxel_margin(uint32_t across) {
    return (float)across * 0x1p-20F;
}

/* The grid is a cube at the mesh's lowest corner, as wide as its longest side, of base * 2^levels voxels. Release `out`
 * either way. */
qp_status qp_voxelise(const qp_mesh *mesh, uint32_t base, unsigned levels, qp_voxels *out, qp_work *work);
void qp_voxels_release(qp_voxels *voxels);

/* Sets the `outside` bits. False when memory ran out. */
bool qp_flood_voxels(qp_voxels *voxels);

#endif
