#include "core/base/varint.h"

bool qp_put_varint(qp_bytes *out, uint64_t value) {
    for (; value >= 0x80; value >>= 7)
        if (!QP_PUSH(out, (uint8_t)(value | 0x80))) return false;
    return QP_PUSH(out, (uint8_t)value);
}

bool qp_put_signed(qp_bytes *out, int64_t value) {
    return qp_put_varint(out, value < 0 ? ~((uint64_t)value << 1) : (uint64_t)value << 1);
}

bool qp_put_fixed(qp_bytes *out, uint64_t value, size_t size) {
    for (size_t i = 0; i < size; i++)
        if (!QP_PUSH(out, (uint8_t)(value >> 8 * i))) return false;
    return true;
}

qp_cursor qp_get_span(qp_cursor *in, uint64_t size) {
    in->failed |= size > in->left;
    if (in->failed) return (qp_cursor){in->next, 0, true};
    const qp_cursor span = {in->next, size, false};
    in->next += size;
    in->left -= size;
    return span;
}

uint64_t qp_get_fixed(qp_cursor *in, size_t size) {
    const qp_cursor span = qp_get_span(in, size);
    uint64_t value = 0;
    for (size_t i = 0; i < span.left; i++) value |= (uint64_t)span.next[i] << 8 * i;
    return value;
}

uint64_t qp_get_varint(qp_cursor *in) {
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        const uint64_t byte = qp_get_fixed(in, 1);
        value |= (byte & 0x7F) << shift;
        in->failed |= (shift > 0 && byte == 0) || (shift == 63 && byte > 1);
        if (byte < 0x80) return in->failed ? 0 : value;
    }
    in->failed = true;
    return 0;
}

int64_t qp_get_signed(qp_cursor *in) {
    const uint64_t folded = qp_get_varint(in);
    return folded & 1 ? -(int64_t)(folded >> 1) - 1 : (int64_t)(folded >> 1);
}
