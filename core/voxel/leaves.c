#include "core/voxel/leaves.h"

typedef struct tour {
    const qp_voxels *voxels;
    uint32_t x;
    unsigned largest; /* shift */
    qp_voxel_visit *visit;
    void *user;
} tour;

static unsigned wanted_octants(const tour *t, qp_voxel cube) {
    return t->x >= t->voxels->across ? 0xFF : t->x >> (cube.shift - 1) & 1 ? 0xAA : 0x55;
}

static bool visit_filled(const tour *t, qp_voxel cube) {
    if (cube.shift <= t->largest) return t->visit(t->user, cube);
    for (unsigned rest = wanted_octants(t, cube); rest; rest &= rest - 1)
        if (!visit_filled(t, qp_voxel_octant(cube, qp_first_lane(rest)))) return false;
    return true;
}

static bool visit_node(const tour *t, const qp_voxel_layer *layer, const qp_voxel_node *node, qp_voxel cube) {
    for (unsigned rest = wanted_octants(t, cube) & ~(unsigned)node->outside; rest; rest &= rest - 1) {
        const unsigned octant = qp_first_lane(rest);
        const qp_voxel cell = qp_voxel_octant(cube, octant);
        const bool split = cell.shift > 0 && node->surface >> octant & 1;
        if (!(split ? visit_node(t, layer + 1, &layer[1].nodes[qp_voxel_child(node, octant)], cell)
                    : visit_filled(t, cell)))
            return false;
    }
    return true;
}

static bool run(tour t) {
    return visit_node(&t, t.voxels->layers, t.voxels->layers[0].nodes, (qp_voxel){.shift = t.voxels->depth});
}

bool qp_visit_voxels(const qp_voxels *voxels, uint32_t x, qp_voxel_visit *visit, void *user) {
    return run((tour){voxels, x, voxels->levels, visit, user});
}

typedef struct census {
    unsigned levels;
    qp_voxel_counts counts;
} census;

static bool count_voxel(void *user, qp_voxel voxel) {
    census *c = user;
    const unsigned shift = voxel.shift < c->levels ? voxel.shift : c->levels;
    const uint64_t leaves = UINT64_C(1) << 3 * (voxel.shift - shift), finest = UINT64_C(1) << 3 * voxel.shift;
    c->counts.of_level[c->levels - shift] += leaves;
    c->counts.leaves += leaves;
    c->counts.uniform += finest;
    c->counts.single_split += shift == c->levels ? leaves : finest;
    return true;
}

qp_voxel_counts qp_count_voxels(const qp_voxels *voxels) {
    census c = {.levels = voxels->levels};
    run((tour){voxels, UINT32_MAX, voxels->depth, count_voxel, &c});
    return c.counts;
}
