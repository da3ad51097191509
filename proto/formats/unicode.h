/* Brings text in the encodings that editors save to the one that the readers take. */
#ifndef QP_PROTO_FORMATS_UNICODE_H
#define QP_PROTO_FORMATS_UNICODE_H

#include "core/base/array.h"
#include "proto/formats/input.h"

#define QP_UTF8_MARK "\xEF\xBB\xBF"

/* Takes a byte-order mark off `*bytes`. UTF-16 and UTF-32, marked or not, become UTF-8 in `storage`, which the caller
 * frees, and `*bytes` then points there. Anything else is left as it is. */
qp_status qp_unicode_to_utf8(qp_span *bytes, qp_bytes *storage, qp_error *err);

#endif
