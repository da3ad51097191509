/* The version, and the names of enums' values. */
#include "proto/formats/formats.h"

const char *qp_version(void) {
    return QP_VERSION;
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
    case QP_ERR_MEMORY_LIMIT: return "memory_limit";
    }
    return "unknown";
}

const char *qp_format_name(qp_format format) {
    const qp_format_entry *entry = qp_format_find(format);
    return entry ? entry->extension : "none";
}

const char *qp_axis_name(qp_axis axis) {
    static const char *const NAMES[] = {"none", "+x", "+y", "+z", "-x", "-y", "-z"};
    return NAMES[(unsigned)axis <= QP_AXIS_MINUS_Z ? axis : QP_AXIS_NONE];
}
