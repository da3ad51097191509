/* An input that may be a mesh file or a .qpz. No message names the file. */
#ifndef QP_SERVER_CLI_SUBJECT_H
#define QP_SERVER_CLI_SUBJECT_H

#include "core/base/array.h"
#include "proto/quadpress.h"

/* A zeroed one can be released. */
typedef struct subject {
    qp_bytes qpz; /* empty for a mesh file */
    qp_model *model;
    qp_world *world;
    size_t bytes;
} subject;

/* Side files are read only `with_side_files`, and then only in or below the folder of `path`. The progress stays at 0,
 * for the work that follows. Release `self` either way. */
qp_status subject_open(subject *self, const char *path, bool with_side_files, const qp_run_options *run, qp_error *err);
/* Each sets its member, unless that is there. */
qp_status subject_make_model(subject *self, const qp_run_options *run, qp_error *err);
qp_status subject_make_world(subject *self, const qp_run_options *run, qp_error *err);
void subject_release(subject *self);

#endif
