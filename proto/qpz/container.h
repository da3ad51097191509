/* The .qpz file: a signature, a version and a checksum, then sections. docs/format.md specifies it. */
#ifndef QP_PROTO_QPZ_CONTAINER_H
#define QP_PROTO_QPZ_CONTAINER_H

#include "core/base/varint.h"
#include "core/method.h"

#define QP_CONTAINER_VERSION 1U
/* Of the signature, the version and the checksum. */
#define QP_CONTAINER_HEAD_SIZE 9U
#define QP_LONGEST_SECTION_NAME 32U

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
    qp_cursor sections; /* all of them, after reading */
} qp_container;

/* The share of the tolerance that is kept back for rounding when the decoded mesh is written to a file. */
static inline double qp_container_rounding(const qp_container *container) {
    return container->diagonal * container->tolerance / 256;
}

/* Into empty bytes. False when memory ran out. */
bool qp_container_write(const qp_container *container, qp_bytes *out);
/* Sets the checksum of a file that has at least its head. */
void qp_container_seal(uint8_t *file, size_t size);

bool qp_container_has_signature(const void *data, size_t size);

/* The sections point into `data`. */
qp_status qp_container_read(qp_container *out, const void *data, size_t size, qp_error *err);

/* Printable ASCII, whatever the file holds. */
typedef struct qp_section_name {
    char text[QP_LONGEST_SECTION_NAME + 1];
} qp_section_name;

/* Moves a copy of a container's `sections` past the next one that reading skipped. False when none is left. */
bool qp_container_next_skipped(qp_cursor *sections, qp_section_name *name);

#endif
