/* The .qpz file: a signature, a version and a checksum, then sections. docs/qpz.md has the layout. */
#ifndef QP_PROTO_CONTAINER_H
#define QP_PROTO_CONTAINER_H

#include "core/base/varint.h"
#include "core/method.h"

#define QP_CONTAINER_VERSION 1U

/* Sections that are absent have no bytes. */
typedef struct qp_container {
    double diagonal;         /* of the input's bounding box */
    float tolerance, proved; /* fractions of it; both are 0 when every value is exact */
    size_t shape_triangles;  /* that decoding gives, before shapes are placed */
    qp_cursor outline;
    /* Either these two, or `ordered`. */
    qp_cursor layout;
    qp_stored_parts stored[QP_METHOD_COUNT];
    qp_cursor ordered;
} qp_container;

/* The share of the tolerance that is kept back for rounding when the decoded mesh is written to a file. */
static inline double qp_container_rounding(const qp_container *container) {
    return container->diagonal * container->tolerance / 256;
}

/* False when memory ran out. */
bool qp_container_write(const qp_container *container, qp_bytes *out);

bool qp_container_has_signature(const void *data, size_t size);

/* The sections point into `data`. */
qp_status qp_container_read(qp_container *out, const void *data, size_t size, qp_error *err);

#endif
