#include "server/base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "server/base/text.h"
#include "server/base/timestamp.h"

/* Room for two paths of full length and a cause. */
#define MAX_LINE 9000

__attribute__((format(printf, 2, 0))) static void write_line(const char *prefix, const char *format,
                                                             va_list arguments) {
    char raw[MAX_LINE], clean[MAX_LINE];
    vsnprintf(raw, sizeof raw, format, arguments);
    text_clean(clean, sizeof clean, raw, strlen(raw));
    fprintf(stderr, "%s %s\n", prefix, clean);
}

void log_message(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    write_line("quadpress:", format, arguments);
    va_end(arguments);
}

void log_event(const char *format, ...) {
    char now[TIMESTAMP_SIZE];
    timestamp_format(timestamp_now(), now);
    va_list arguments;
    va_start(arguments, format);
    write_line(now, format, arguments);
    va_end(arguments);
}
