#include "core/base/error.h"

#include <stdarg.h>
#include <stdio.h>

void qp_error_set(qp_error *err, qp_status status, const char *format, ...) {
    if (!err) return;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(err->message, sizeof err->message, format, arguments);
    va_end(arguments);
    for (char *c = err->message; *c; c++)
        if (*c < ' ' || *c > '~') *c = '?';
    err->status = status;
}

const char *qp_status_code(qp_status status) {
    switch (status) {
    case QP_OK: return "ok";
    case QP_ERR_ARGUMENT: return "bad_argument";
    case QP_ERR_IO: return "io_error";
    case QP_ERR_MEMORY: return "out_of_memory";
    case QP_ERR_CANCELLED: return "cancelled";
    case QP_ERR_UNKNOWN_FORMAT: return "unknown_format";
    case QP_ERR_BAD_INPUT: return "bad_input";
    case QP_ERR_LIMIT: return "limit_exceeded";
    case QP_ERR_NOT_SOLID: return "not_solid";
    case QP_ERR_UNSUPPORTED: return "unsupported";
    case QP_ERR_BOUND: return "bound_not_proved";
    }
    return "unknown";
}
