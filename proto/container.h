/* The .qpz file: a signature, a version and a checksum, then sections. docs/qpz.md has the layout. */
#ifndef QP_PROTO_CONTAINER_H
#define QP_PROTO_CONTAINER_H

#include "core/method.h"

#define QP_CONTAINER_VERSION 1U

typedef struct qp_stored_part {
    qp_method method;
    qp_part_counts counts;
    const uint8_t *payload;
    size_t size;
} qp_stored_part;

typedef struct qp_container {
    double diagonal;         /* of the input's bounding box */
    float tolerance, proved; /* fractions of it */
    QP_ARRAY(qp_stored_part) parts;
} qp_container;

/* The share of the tolerance that is kept back for rounding when the decoded mesh is written to a file. */
static inline double qp_container_rounding(const qp_container *container) {
    return container->diagonal * container->tolerance / 256;
}

/* False when memory ran out. */
bool qp_container_write(const qp_container *container, qp_bytes *out);

/* The payloads point into `data`. The caller frees parts.items, also after a failure. */
qp_status qp_container_read(qp_container *out, const void *data, size_t size, qp_error *err);

#endif
