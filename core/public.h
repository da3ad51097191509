/* The plain types that the public API shares with the geometry code. The installed quadpress.h has them in place of
 * its #include of this file. */
#ifndef QP_CORE_PUBLIC_H
#define QP_CORE_PUBLIC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __GNUC__
#define QP_API __attribute__((visibility("default")))
#else
#define QP_API
#endif

/* The numbers, and the names from qp_status_code(), are stable. */
typedef enum qp_status {
    QP_OK = 0,
    QP_ERR_ARGUMENT = 1,       /* the call or an option is wrong */
    QP_ERR_IO = 2,             /* a file or a sink failed */
    QP_ERR_MEMORY = 3,         /* an allocation failed */
    QP_ERR_CANCELLED = 4,      /* the progress callback asked to stop */
    QP_ERR_UNKNOWN_FORMAT = 5, /* the bytes are of no format that this call reads */
    QP_ERR_BAD_INPUT = 6,      /* the format is known, but the content is broken or holds no surface */
    QP_ERR_LIMIT = 7,          /* the input or the tolerance is past a stated limit */
    QP_ERR_NOT_SOLID = 8,      /* the method needs closed, consistently wound parts */
    QP_ERR_UNSUPPORTED = 9,    /* a method, option, library or format version that this build does not have */
    QP_ERR_BOUND = 10,         /* the error bound could not be proved */
    QP_ERR_MEMORY_LIMIT = 11,  /* the call needs more than its `memory_limit` */
} qp_status;

/* Filled by a call that fails. */
typedef struct qp_error {
    qp_status status;
    char message[320]; /* one line that names the cause; valid UTF-8 without control characters */
    uint64_t reserved[4];
} qp_error;

typedef enum qp_method {
    QP_METHOD_AUTO = 0,
    QP_METHOD_QUADRIC = 1,
    QP_METHOD_PATCH = 2,
    QP_METHOD_CAOEN = 3,
    QP_METHOD_SPLINE = 4,
} qp_method;

typedef enum qp_effort { QP_EFFORT_NORMAL = 0, QP_EFFORT_FAST = 1, QP_EFFORT_BEST = 2 } qp_effort;

/* Called on the calling thread, with a static stage name and a fraction of the whole that never falls.
 * Returning false cancels the work. */
typedef bool qp_progress_fn(void *user, const char *stage, double fraction);

#endif
