#include "proto/formats/unicode.h"

#include "proto/formats/bytes.h"

enum { BYTE_ORDER_MARK = 0xFEFF, REPLACEMENT = 0xFFFD, LAST_CODE_POINT = 0x10FFFF, UNITS_SAMPLED = 64 };

typedef struct wide_encoding {
    size_t width;
    qp_byte_order order;
} wide_encoding;

/* The mark of UTF-32LE starts with that of UTF-16LE, so it comes first. */
static const wide_encoding ENCODINGS[] = {
    {4, QP_LITTLE_ENDIAN}, {4, QP_BIG_ENDIAN}, {2, QP_LITTLE_ENDIAN}, {2, QP_BIG_ENDIAN}};

static uint32_t load_unit(const uint8_t *at, wide_encoding encoding) {
    return encoding.width == 2 ? qp_load_u16(at, encoding.order) : qp_load_u32(at, encoding.order);
}

/* Without a mark, the start must be mostly ASCII, and free of the NULs that binary headers have. */
static bool is_encoded_as(qp_span bytes, wide_encoding encoding) {
    const size_t units = qp_span_size(bytes) / encoding.width;
    if (units > 0 && load_unit(bytes.at, encoding) == BYTE_ORDER_MARK) return true;
    const size_t sampled = units < UNITS_SAMPLED ? units : UNITS_SAMPLED;
    size_t ascii = 0;
    for (size_t i = 0; i < sampled; i++) {
        const uint32_t unit = load_unit(bytes.at + i * encoding.width, encoding);
        if (unit < '\t') return false;
        ascii += unit <= '~';
    }
    return 2 * ascii > sampled;
}

static bool is_surrogate(uint32_t unit) {
    return unit >= 0xD800 && unit <= 0xDFFF;
}

static uint32_t take_code_point(qp_span *bytes, wide_encoding encoding) {
    const uint32_t unit = load_unit(bytes->at, encoding);
    bytes->at += encoding.width;
    if (!is_surrogate(unit)) return unit <= LAST_CODE_POINT ? unit : REPLACEMENT;
    const uint32_t low = qp_span_size(*bytes) >= encoding.width ? load_unit(bytes->at, encoding) : 0;
    if (unit >= 0xDC00 || low < 0xDC00 || !is_surrogate(low)) return REPLACEMENT;
    bytes->at += encoding.width;
    return 0x10000 + ((unit - 0xD800) << 10) + (low - 0xDC00);
}

static bool append_utf8(qp_bytes *text, uint32_t code_point) {
    if (code_point < 0x80) return QP_PUSH(text, (uint8_t)code_point);
    const size_t length = 2U + (code_point >= 0x800) + (code_point >= 0x10000);
    uint8_t sequence[4];
    for (size_t i = length - 1; i > 0; i--, code_point >>= 6) sequence[i] = (uint8_t)(0x80 | (code_point & 0x3F));
    sequence[0] = (uint8_t)(0xFF00U >> length | code_point);
    return qp_bytes_append(text, sequence, length);
}

static qp_status convert(qp_span *bytes, wide_encoding encoding, qp_bytes *text, qp_error *err) {
    const size_t size = qp_span_size(*bytes);
    if (size % encoding.width != 0)
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "byte %zu: the file is cut short inside a UTF-%zu character", size,
                       8 * encoding.width);
    if (!QP_RESERVE(text, size / encoding.width)) return QP_FAIL_MEMORY(err);
    while (bytes->at < bytes->end)
        if (!append_utf8(text, take_code_point(bytes, encoding))) return QP_FAIL_MEMORY(err);
    *bytes = (qp_span){text->items, text->items + text->count};
    return QP_OK;
}

qp_status qp_unicode_to_utf8(qp_span *bytes, qp_bytes *storage, qp_error *err) {
    for (size_t i = 0; i < sizeof ENCODINGS / sizeof *ENCODINGS; i++) {
        if (!is_encoded_as(*bytes, ENCODINGS[i])) continue;
        QP_TRY(convert(bytes, ENCODINGS[i], storage, err));
        break;
    }
    while (qp_span_starts_with(*bytes, QP_UTF8_MARK)) bytes->at += sizeof QP_UTF8_MARK - 1;
    return QP_OK;
}
