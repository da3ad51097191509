/* What the public calls share. */
#ifndef QP_PROTO_API_RUN_H
#define QP_PROTO_API_RUN_H

#include "core/base/work.h"
#include "proto/outline.h"
#include "proto/quadpress.h"

/* `options` may be NULL. */
qp_status qp_work_begin(qp_work *work, const qp_run_options *options, qp_error *err);

/* A part goes by the name of its label or its shape, or else as "part-N", counting from 1. */
typedef struct qp_part_name {
    char numbered[32];
} qp_part_name;

const char *qp_name_part(const qp_outline *outline, size_t shape, size_t label, size_t index, qp_part_name *room);

#endif
