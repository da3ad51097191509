/* Files that are written one after another, and of which none appears before all are whole. */
#ifndef QP_PROTO_IO_FILE_SET_H
#define QP_PROTO_IO_FILE_SET_H

#include "proto/quadpress.h"

/* Starts zeroed, and must not move. */
typedef struct qp_file_set {
    struct qp_set_file *latest;
    qp_error failure; /* the first */
} qp_file_set;

/* Starts a file at `path`; or, unless `name` is NULL, one of that name in the same folder. */
bool qp_file_set_open(qp_file_set *set, const char *path, const char *name, qp_sink *out);

/* Ends the set. With `status` QP_OK the files appear, the first one last, and otherwise they are removed. Gives the
 * set's own failure, if it had one, and else `status`. */
qp_status qp_file_set_end(qp_file_set *set, qp_status status, qp_error *err);

#endif
