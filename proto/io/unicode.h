/* Brings text in the encodings that editors save to the one that the readers take. */
#ifndef QP_PROTO_IO_UNICODE_H
#define QP_PROTO_IO_UNICODE_H

#include "core/base/array.h"
#include "proto/io/input.h"

#define QP_UTF8_MARK "\xEF\xBB\xBF"

/* Takes a byte-order mark off `*bytes`. UTF-16 and UTF-32, marked or not, become UTF-8 in `storage`, which the caller
 * frees, and `*bytes` then points there. Anything else is left as it is. */
qp_status qp_unicode_to_utf8(qp_span *bytes, qp_bytes *storage, qp_error *err);

/* The length of the UTF-8 character at `at`, or 0 when it is cut short, overlong, a surrogate or out of range. */
size_t qp_unicode_character(const uint8_t *at, size_t left, uint32_t *code);
bool qp_unicode_is_utf8(qp_span text);

#define QP_MOST_UTF8_PER_BYTE 3U

/* Appends the text as valid UTF-8. Each byte that is no part of a valid character is taken for Windows-1252, which
 * maps no two bytes to one character. False when memory ran out. */
bool qp_unicode_mend(qp_span text, qp_bytes *out);

/* The same for text that declares its code page. One that is unknown, or that does not fit, is passed over. */
bool qp_unicode_from_code_page(qp_span text, const char *code_page, qp_bytes *out);

#endif
