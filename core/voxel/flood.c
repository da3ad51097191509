/* qp_flood_voxels. In a first walk down the octree each empty cell takes its state from the faces that touch the
 * outside, as in the paper. That misses hollows whose way out shows only at a finer level, so a second walk finds the
 * cells that still border on the outside, and floods on from each. */
#include "core/voxel/voxels.h"

enum { FACES = 6 };

static const unsigned UPPER[3] = {0xAA, 0xCC, 0xF0};

/* A cell: an octant of a node. Without a node, it is beyond the octree. */
typedef struct place {
    qp_voxel_node *node;
    unsigned octant, layer;
} place;

typedef struct flood {
    qp_voxels *voxels;
    bool second;
    QP_ARRAY(qp_voxel) waiting; /* outside cells whose neighbours have yet to follow */
    bool out_of_memory;
} flood;

/* The octants on a face. Face 2 * axis is the lower one on that axis. */
static unsigned on_face(unsigned face) {
    return face % 2 ? UPPER[face / 2] : 0xFF ^ UPPER[face / 2];
}

/* The octants across an axis from these. */
static unsigned mirrored(unsigned octants, unsigned axis) {
    return (octants & UPPER[axis]) >> (1U << axis) | (octants & ~UPPER[axis]) << (1U << axis);
}

/* The node that splits a cell, or NULL. */
static inline qp_voxel_node *node_in(const qp_voxels *voxels, place p) {
    const bool split = p.node && p.node->surface >> p.octant & 1 && p.layer + 1 < voxels->depth;
    return split ? &voxels->layers[p.layer + 1].nodes[qp_voxel_child(p.node, p.octant)] : NULL;
}

static bool is_outside(place p) {
    return !p.node || p.node->outside >> p.octant & 1;
}

static bool is_unreached(place p) {
    return p.node && !((p.node->surface | p.node->outside) >> p.octant & 1);
}

static void reach(flood *f, place p, qp_voxel cell) {
    p.node->outside |= (uint8_t)(1U << p.octant);
    f->out_of_memory |= !QP_PUSH(&f->waiting, cell);
}

/* ---- Flooding on from single cells ---- */

/* The cell with that corner, of that size or else the larger leaf that holds it, which `cell` then becomes. */
static place find(const qp_voxels *voxels, qp_voxel *cell) {
    place p = {voxels->layers[0].nodes, 0, 0};
    for (unsigned shift = voxels->depth - 1;; shift--) {
        p.octant = (cell->at[0] >> shift & 1) | (cell->at[1] >> shift & 1) << 1 | (cell->at[2] >> shift & 1) << 2;
        qp_voxel_node *inner = shift > cell->shift ? node_in(voxels, p) : NULL;
        if (inner) {
            p = (place){inner, 0, p.layer + 1};
            continue;
        }
        for (size_t axis = 0; axis < 3; axis++) cell->at[axis] = cell->at[axis] >> shift << shift;
        cell->shift = shift;
        return p;
    }
}

static void reach_face(flood *f, place p, qp_voxel cell, unsigned face) {
    if (is_unreached(p)) reach(f, p, cell);
    qp_voxel_node *inner = node_in(f->voxels, p);
    for (unsigned rest = inner ? on_face(face) : 0; rest; rest &= rest - 1)
        reach_face(f, (place){inner, qp_first_lane(rest), p.layer + 1}, qp_voxel_octant(cell, qp_first_lane(rest)),
                   face);
}

static void flood_on(flood *f) {
    while (f->waiting.count && !f->out_of_memory) {
        const qp_voxel from = f->waiting.items[--f->waiting.count];
        for (unsigned face = 0; face < FACES; face++) {
            qp_voxel cell = from;
            cell.at[face / 2] += (face % 2 ? 1U : -1U) << from.shift;
            if (cell.at[face / 2] >> f->voxels->depth) continue;
            const place p = find(f->voxels, &cell);
            reach_face(f, p, cell, face ^ 1);
        }
    }
}

/* ---- The walks ---- */

/* The empty octants that the outside reaches through the node's faces, and from each other. */
static unsigned reached_octants(const qp_voxel_node *node, const place beside[FACES],
                                qp_voxel_node *const others[FACES]) {
    unsigned reached = node->outside;
#pragma GCC unroll 6
    for (unsigned face = 0; face < FACES; face++)
        reached |= on_face(face) & (others[face]               ? mirrored(others[face]->outside, face / 2)
                                    : is_outside(beside[face]) ? 0xFF
                                                               : 0);
    reached &= ~(unsigned)node->surface;
    for (unsigned before = 0; before != reached;) {
        before = reached;
        reached |= (mirrored(reached, 0) | mirrored(reached, 1) | mirrored(reached, 2)) & ~(unsigned)node->surface;
    }
    return reached;
}

/* A larger empty neighbour is outside if one of these touches it. */
static void reach_neighbours(flood *f, const qp_voxel_node *node, qp_voxel cube, const place beside[FACES]) {
    for (unsigned face = 0; face < FACES; face++) {
        if (!(node->outside & on_face(face)) || !is_unreached(beside[face])) continue;
        qp_voxel cell = cube;
        cell.at[face / 2] += (face % 2 ? 1U : -1U) << cube.shift;
        const place p = find(f->voxels, &cell);
        reach(f, p, cell);
    }
}

static void walk(flood *f, qp_voxel_node *node, unsigned layer, qp_voxel cube, const place beside[FACES]) {
    qp_voxel_node *others[FACES];
#pragma GCC unroll 6
    for (unsigned face = 0; face < FACES; face++) others[face] = node_in(f->voxels, beside[face]);
    const unsigned reached = reached_octants(node, beside, others);
    for (unsigned fresh = f->second ? reached & ~(unsigned)node->outside : 0; fresh; fresh &= fresh - 1)
        reach(f, (place){node, qp_first_lane(fresh), layer}, qp_voxel_octant(cube, qp_first_lane(fresh)));
    node->outside = (uint8_t)reached;
    if (f->second) reach_neighbours(f, node, cube, beside);
    if (f->waiting.count) flood_on(f);
    for (unsigned rest = layer + 1 < f->voxels->depth ? node->surface : 0; rest; rest &= rest - 1) {
        const unsigned octant = qp_first_lane(rest);
        place around[FACES];
#pragma GCC unroll 6
        for (unsigned face = 0; face < FACES; face++) {
            qp_voxel_node *other = (octant >> face / 2 & 1) == face % 2 ? others[face] : node;
            around[face] = other ? (place){other, octant ^ 1U << face / 2, layer} : beside[face];
        }
        walk(f, node_in(f->voxels, (place){node, octant, layer}), layer + 1, qp_voxel_octant(cube, octant), around);
    }
}

bool qp_flood_voxels(qp_voxels *voxels) {
    flood f = {.voxels = voxels};
    for (unsigned pass = 0; pass < 2; pass++) {
        f.second = pass;
        walk(&f, voxels->layers[0].nodes, 0, (qp_voxel){.shift = voxels->depth}, (place[FACES]){{0}});
    }
    qp_free(f.waiting.items);
    return !f.out_of_memory;
}
