/* The bytes of a packed outline. Numbers are varints, and strings end in a NUL.
 *
 *     2 * size of the body + whether it is a zstd frame, less its magic number
 *     the body: the bits of the sections that it has, then those sections
 *     the bytes of the images, which are compressed already
 *
 * docs/format/outline.md gives the sections. */
#ifndef QP_PROTO_QPZ_OUTLINE_LAYOUT_H
#define QP_PROTO_QPZ_OUTLINE_LAYOUT_H

#include <stdint.h>

enum {
    QP_SECTION_SHAPES = 1 << 0,
    QP_SECTION_NODES = 1 << 1,
    QP_SECTION_VIEWS = 1 << 2,
    QP_SECTION_MATERIALS = 1 << 3,
    QP_SECTION_LABELS = 1 << 4,
    QP_SECTION_IMAGES = 1 << 5,
    QP_SECTION_TEXTS = 1 << 6,
    QP_UVS_FROM_TOP = 1 << 7, /* has no section */
    QP_SECTION_FRAME = 1 << 8,
    QP_SECTION_ALL = (1 << 9) - 1,
};

/* A real number starts with one of these two, or with how many decimal places its signed varint has. */
enum { QP_MOST_PLACES = 22, QP_REAL_FLOAT = 23, QP_REAL_DOUBLE = 24 };

enum { QP_ZSTD_MAGIC_SIZE = 4, QP_ZSTD_WINDOW_LOG = 23 };

/* Powers of ten up to the 22nd are exact, so every machine gives the same quotient. */
static inline double qp_power_of_ten(unsigned exponent) {
    double power = 1.0;
    while (exponent-- > 0) power *= 10.0;
    return power;
}

#endif
