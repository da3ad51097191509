/* Morton keys: the bits of x, y and z interleaved, x lowest. A cell's children are key * 8 + octant. */
#ifndef QP_CORE_BASE_MORTON_H
#define QP_CORE_BASE_MORTON_H

#include <stdint.h>

#define QP_MORTON_X UINT64_C(0x1249249249249249)

/* Of the low 21 bits. */
static inline uint64_t qp_morton_spread(uint32_t coordinate) {
    uint64_t bits = coordinate & 0x1FFFFFU;
    bits = (bits | bits << 32) & UINT64_C(0x001F00000000FFFF);
    bits = (bits | bits << 16) & UINT64_C(0x001F0000FF0000FF);
    bits = (bits | bits << 8) & UINT64_C(0x100F00F00F00F00F);
    bits = (bits | bits << 4) & UINT64_C(0x10C30C30C30C30C3);
    return (bits | bits << 2) & QP_MORTON_X;
}

static inline uint64_t qp_morton(uint32_t x, uint32_t y, uint32_t z) {
    return qp_morton_spread(x) | qp_morton_spread(y) << 1 | qp_morton_spread(z) << 2;
}

static inline uint32_t qp_morton_coordinate(uint64_t key, unsigned axis) {
    uint64_t bits = key >> axis & QP_MORTON_X;
    bits = (bits | bits >> 2) & UINT64_C(0x10C30C30C30C30C3);
    bits = (bits | bits >> 4) & UINT64_C(0x100F00F00F00F00F);
    bits = (bits | bits >> 8) & UINT64_C(0x001F0000FF0000FF);
    bits = (bits | bits >> 16) & UINT64_C(0x001F00000000FFFF);
    return (uint32_t)(bits | bits >> 32) & 0x1FFFFFU;
}

#define QP_AROUND 27U

/* The cell and its 26 neighbours, x fastest, from (-1, -1, -1). Those below zero wrap to keys beyond any grid. */
static inline void qp_morton_around(uint64_t key, uint64_t around[QP_AROUND]) {
    uint64_t along[3][3];
    for (unsigned axis = 0; axis < 3; axis++) {
        const uint64_t mask = QP_MORTON_X << axis;
        along[axis][0] = ((key & mask) - 1) & mask;
        along[axis][1] = key & mask;
        along[axis][2] = ((key | ~mask) + 1) & mask;
    }
    for (unsigned z = 0; z < 3; z++)
        for (unsigned y = 0; y < 3; y++)
            for (unsigned x = 0; x < 3; x++) around[9 * z + 3 * y + x] = along[0][x] | along[1][y] | along[2][z];
}

#endif
