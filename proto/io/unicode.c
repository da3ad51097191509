#include "proto/io/unicode.h"

#include <iconv.h>

#include "proto/io/bytes.h"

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

/* ---- Code pages ---- */

size_t qp_unicode_character(const uint8_t *at, size_t left, uint32_t *code) {
    static const uint32_t LEAST[] = {0, 0, 0x80, 0x800, 0x10000};
    *code = *at;
    if (*at < 0x80) return 1;
    const size_t length = *at >= 0xF0 ? 4 : *at >= 0xE0 ? 3 : 2;
    if (*at < 0xC0 || *at > 0xF4 || length > left) return 0;
    *code &= 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xC0) != 0x80) return 0;
        *code = *code << 6 | (at[i] & 0x3FU);
    }
    return *code < LEAST[length] || *code > LAST_CODE_POINT || is_surrogate(*code) ? 0 : length;
}

static const uint8_t *end_of_utf8(qp_span text) {
    for (size_t length = 1; length > 0 && text.at < text.end; text.at += length)
        length = qp_unicode_character(text.at, qp_span_size(text), &(uint32_t){0});
    return text.at;
}

bool qp_unicode_is_utf8(qp_span text) {
    return end_of_utf8(text) == text.end;
}

/* It differs from Latin-1 in the bytes from 0x80 to 0x9F. */
static uint32_t from_windows_1252(uint8_t byte) {
    static const uint16_t CHANGED[] = {0x20AC, 0x81,   0x201A, 0x192,  0x201E, 0x2026, 0x2020, 0x2021,
                                       0x2C6,  0x2030, 0x160,  0x2039, 0x152,  0x8D,   0x17D,  0x8F,
                                       0x90,   0x2018, 0x2019, 0x201C, 0x201D, 0x2022, 0x2013, 0x2014,
                                       0x2DC,  0x2122, 0x161,  0x203A, 0x153,  0x9D,   0x17E,  0x178};
    return byte >= 0x80 && byte < 0xA0 ? CHANGED[byte - 0x80] : byte;
}

bool qp_unicode_mend(qp_span text, qp_bytes *out) {
    while (text.at < text.end) {
        const qp_span valid = {text.at, end_of_utf8(text)};
        if (!qp_bytes_append_span(out, valid)) return false;
        text.at = valid.end;
        if (text.at < text.end && !append_utf8(out, from_windows_1252(*text.at++))) return false;
    }
    return true;
}

bool qp_unicode_from_code_page(qp_span text, const char *code_page, qp_bytes *out) {
    size_t left = qp_span_size(text);
    size_t room = QP_MOST_UTF8_PER_BYTE * left + 1;
    if (!QP_RESERVE(out, out->count + room)) return false;
    iconv_t converter = iconv_open("UTF-8", code_page);
    if ((intptr_t)converter == -1) return qp_unicode_mend(text, out);
    char *from = (char *)text.at;
    char *to = (char *)out->items + out->count;
    const bool fits = iconv(converter, &from, &left, &to, &room) != (size_t)-1;
    (void)iconv_close(converter);
    if (fits) out->count = (size_t)((uint8_t *)to - out->items);
    return fits || qp_unicode_mend(text, out);
}
