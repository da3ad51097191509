/* The JSON that describes an encoding, and that which describes a file. */
#ifndef QP_PROTO_REPORTS_REPORT_H
#define QP_PROTO_REPORTS_REPORT_H

#include "core/scene/compress.h"
#include "proto/model/model.h"
#include "proto/qpz/container.h"

typedef struct qp_encoding {
    const qp_model *model;
    qp_keep keep;
    double tolerance;               /* a fraction of the diagonal */
    bool as_patches, tiles_patches; /* it has patches, which are stored as such or as triangles */
    qp_compressed scene;
    qp_bytes outline;
    qp_container container;
    qp_bytes file;
    qp_work work;
    double elapsed_ms;
} qp_encoding;

/* NULL when memory ran out. */
json_t *qp_report_encoding(const qp_encoding *encoding);
/* Safe on untrusted bytes. */
qp_status qp_report_file(const void *src, size_t size, qp_buffer *json, qp_error *err);

#endif
