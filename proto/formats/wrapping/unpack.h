/* gzip and zstd, and the limit on all that one file may unpack to. */
#ifndef QP_PROTO_FORMATS_WRAPPING_UNPACK_H
#define QP_PROTO_FORMATS_WRAPPING_UNPACK_H

#include "core/base/array.h"
#include "core/base/work.h"
#include "proto/io/input.h"

/* The wordiest meshes shrink about 40 times. */
#define QP_UNPACKED_FREE_BYTES ((uint64_t)128 << 20)
#define QP_UNPACKED_PER_BYTE 200U

/* The bytes that may yet be unpacked. */
typedef struct qp_allowance {
    uint64_t left;
    qp_work *work; /* is asked at each step whether to go on */
} qp_allowance;

qp_allowance qp_allowance_for(size_t file_size, qp_work *work);

/* Refuses a size that is past what is left, and takes nothing. */
qp_status qp_allowance_check(const qp_allowance *allowance, uint64_t size, qp_error *err);

/* The two ends of each step of unpacking. The first makes `*room` bytes of room behind the content of `out`. The
 * second adds those that were `filled` to it, and takes them from the allowance. */
qp_status qp_unpack_room(qp_bytes *out, size_t *room, qp_error *err);
qp_status qp_unpack_commit(qp_bytes *out, size_t filled, qp_allowance *allowance, qp_error *err);

/* Whether the bytes start as gzip or zstd data does. */
bool qp_is_packed(qp_span bytes);

/* Appends the content of every member or frame of such bytes. */
qp_status qp_unpack(qp_span bytes, qp_allowance *allowance, qp_bytes *out, qp_error *err);

#endif
