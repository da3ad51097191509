#ifndef QP_CORE_BASE_ERROR_H
#define QP_CORE_BASE_ERROR_H

#include "core/public.h"

/* Fills `err`, which may be NULL. Bytes of the message that are not printable ASCII become '?', since it may
 * quote the input. */
void qp_error_set(qp_error *err, qp_status status, const char *format, ...) __attribute__((format(printf, 3, 4)));

/* `return QP_FAIL(err, QP_ERR_LIMIT, "...")`. A macro, so that static analysis sees the status that comes back. */
#define QP_FAIL(err, status, ...) (qp_error_set((err), (status), __VA_ARGS__), (qp_status)(status))
#define QP_FAIL_MEMORY(err) QP_FAIL((err), QP_ERR_MEMORY, "out of memory")

/* Returns from the calling function unless the call gives QP_OK. Only for functions that own nothing. */
#define QP_TRY(call)                                                                                                   \
    do {                                                                                                               \
        const qp_status qp_try_status = (call);                                                                        \
        if (qp_try_status != QP_OK) return qp_try_status;                                                              \
    } while (0)

#endif
