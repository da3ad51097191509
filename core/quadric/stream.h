/* A field as bytes: the base quadric, the levels from coarse to fine, then the marks. */
#ifndef QP_CORE_QUADRIC_STREAM_H
#define QP_CORE_QUADRIC_STREAM_H

#include "core/base/work.h"
#include "core/quadric/field.h"

#define QP_STREAM_MAX_PERTURBATIONS (1U << 24)
#define QP_STREAM_MAX_MARKS (1U << 18)

/* Appends to `out`, and gives the bytes that each level took. */
qp_status qp_field_write(const qp_field *field, qp_bytes *out, size_t level_bytes[QP_FIELD_MAX_DEPTH + 1],
                         const qp_work *work);

/* Safe on any bytes. With `lod` above 0, reads no further than that level of detail needs. Release `out` either way. */
qp_status qp_field_read(qp_field *out, const uint8_t *data, size_t size, unsigned lod, const qp_work *work);

#endif
