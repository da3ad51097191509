/* Integers in seven bits a byte, lowest first, and a reader that cannot run past its bytes. */
#ifndef QP_CORE_BASE_VARINT_H
#define QP_CORE_BASE_VARINT_H

#include "core/base/array.h"

/* False when memory ran out. */
bool qp_put_varint(qp_bytes *out, uint64_t value);
bool qp_put_signed(qp_bytes *out, int64_t value);
/* The low `size` bytes, lowest first. */
bool qp_put_fixed(qp_bytes *out, uint64_t value, size_t size);

/* Once a read fails, `failed` stays set and every read gives 0. */
typedef struct qp_cursor {
    const uint8_t *next;
    size_t left;
    bool failed;
} qp_cursor;

/* Fails on any but the shortest form of a 64-bit number. */
uint64_t qp_get_varint(qp_cursor *in);
int64_t qp_get_signed(qp_cursor *in);
uint64_t qp_get_fixed(qp_cursor *in, size_t size);
/* The next `size` bytes, as a cursor of their own. */
qp_cursor qp_get_span(qp_cursor *in, uint64_t size);

#endif
