#include "core/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void qp_error_set(qp_error *err, qp_status status, const char *format, ...) {
    if (!err) return;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(err->message, sizeof err->message, format, arguments);
    va_end(arguments);
    for (char *c = err->message; *c; c++)
        if (*c < ' ' || *c > '~') *c = '?';
    err->status = status;
    memset(err->reserved, 0, sizeof err->reserved);
}
