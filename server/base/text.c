#include "server/base/text.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "proto/io/files.h"
#include "proto/io/unicode.h"

#define REPLACEMENT "\xEF\xBF\xBD"

/* U+2028 and U+2029 are line breaks to some log readers. */
static bool is_control(uint32_t code) {
    return code < 0x20 || (code >= 0x7F && code <= 0x9F) || code == 0x2028 || code == 0x2029;
}

void text_clean(char *out, size_t capacity, const char *text, size_t size) {
    size_t used = 0;
    for (size_t at = 0; at < size;) {
        uint32_t code = 0;
        const size_t length = qp_unicode_character((const uint8_t *)text + at, size - at, &code);
        const bool keep = length > 0 && !is_control(code);
        const size_t written = keep ? length : sizeof REPLACEMENT - 1;
        if (used + written >= capacity) break;
        memcpy(out + used, keep ? text + at : REPLACEMENT, written);
        used += written;
        at += length > 0 ? length : 1;
    }
    out[used] = '\0';
}

void text_hex(char *out, const uint8_t *bytes, size_t size) {
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < size; i++) {
        out[2 * i] = digits[bytes[i] >> 4];
        out[2 * i + 1] = digits[bytes[i] & 15];
    }
    out[2 * size] = '\0';
}

void text_append(char *out, size_t capacity, const char *format, ...) {
    const size_t used = strlen(out);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(out + used, capacity - used, format, arguments);
    va_end(arguments);
}

bool text_has_extension(const char *path, const char *wanted) {
    const char *extension = qp_file_extension(path);
    return *extension && strcasecmp(extension + 1, wanted) == 0;
}
