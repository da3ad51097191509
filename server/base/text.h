/* Text that came from outside, made safe for JSON, headers, logs and terminals. */
#ifndef QP_SERVER_BASE_TEXT_H
#define QP_SERVER_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Copies `size` bytes as valid UTF-8 on one line: control characters and broken sequences become U+FFFD. What does
 * not fit in `capacity`, which counts the final NUL, is cut off between two characters. */
void text_clean(char *out, size_t capacity, const char *text, size_t size);

/* Lower-case hexadecimal; `out` takes 2 * size + 1 bytes. */
void text_hex(char *out, const uint8_t *bytes, size_t size);

/* Adds to the string in `out` as much as fits in `capacity`. */
void text_append(char *out, size_t capacity, const char *format, ...) __attribute__((format(printf, 3, 4)));

/* In any case. `wanted` has no dot. */
bool text_has_extension(const char *path, const char *wanted);

#endif
