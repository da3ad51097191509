/* The header of a PLY file: the layout of its records, and what each value means to us. */
#ifndef QP_PROTO_FORMATS_PLY_PLY_HEADER_H
#define QP_PROTO_FORMATS_PLY_PLY_HEADER_H

#include "core/base/array.h"
#include "proto/io/bytes.h"
#include "proto/io/input.h"

typedef enum qp_ply_kind { QP_PLY_SIGNED, QP_PLY_UNSIGNED, QP_PLY_REAL } qp_ply_kind;

typedef struct qp_ply_type {
    qp_ply_kind kind;
    unsigned size;
} qp_ply_type;

/* The first three are the axes' numbers, and the components of each value follow each other. */
typedef enum qp_ply_role {
    QP_PLY_X,
    QP_PLY_Y,
    QP_PLY_Z,
    QP_PLY_NX,
    QP_PLY_NY,
    QP_PLY_NZ,
    QP_PLY_RED,
    QP_PLY_GREEN,
    QP_PLY_BLUE,
    QP_PLY_ALPHA,
    QP_PLY_U,
    QP_PLY_V,
    QP_PLY_CORNERS, /* the lists start here */
    QP_PLY_CORNER_UVS,
    QP_PLY_SKIPPED,
} qp_ply_role;

typedef struct qp_ply_property {
    qp_ply_role role;
    bool is_list;
    qp_ply_type length_type, type;
    size_t offset; /* in a binary record whose lists are empty */
} qp_ply_property;

typedef enum qp_ply_content { QP_PLY_OTHER, QP_PLY_VERTICES, QP_PLY_FACES, QP_PLY_STRIPS } qp_ply_content;

typedef struct qp_ply_element {
    qp_ply_content content;
    qp_span name;
    uint64_t count;
    QP_ARRAY(qp_ply_property) properties;
    size_t list_count;
    size_t least_size;                       /* of a binary record: its size if its lists are empty */
    qp_ply_property by_role[QP_PLY_SKIPPED]; /* one that the element lacks has a type of size 0 */
} qp_ply_element;

typedef struct qp_ply_header {
    bool binary;
    qp_byte_order order;
    QP_ARRAY(qp_ply_element) elements;
    uint64_t vertex_count;
    qp_span texture; /* the path in a TextureFile comment */
    unsigned extras; /* qp_extra bits */
} qp_ply_header;

/* Fills a zeroed header, and leaves the cursor at the first record. Release the header even after a failure. */
qp_status qp_ply_header_read(qp_input *in, qp_ply_header *header);
void qp_ply_header_release(qp_ply_header *header);

#endif
