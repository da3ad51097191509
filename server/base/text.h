/* Text that came from outside, made safe for JSON, headers, logs and terminals. */
#ifndef QP_SERVER_BASE_TEXT_H
#define QP_SERVER_BASE_TEXT_H

#include <stddef.h>

/* Copies `size` bytes as valid UTF-8 on one line: control characters and broken sequences become U+FFFD. What does
 * not fit in `capacity`, which counts the final NUL, is cut off between two characters. */
void text_clean(char *out, size_t capacity, const char *text, size_t size);

/* What follows the last '/'. */
const char *text_file_name(const char *path);

/* The last '.' of the file name, or the end of the string. A leading dot starts no extension. */
const char *text_extension(const char *path);

#endif
