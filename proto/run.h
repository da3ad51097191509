/* What the public calls share. */
#ifndef QP_PROTO_RUN_H
#define QP_PROTO_RUN_H

#include "core/base/each.h"
#include "proto/quadpress.h"

/* `options` may be NULL. */
qp_status qp_work_begin(qp_work *work, const qp_run_options *options, qp_error *err);

/* qp_run_each(), with the failing part's name put before the message. */
qp_status qp_run_parts(const qp_jobs *jobs, qp_work *work);

typedef struct qp_part_name {
    char text[32];
} qp_part_name;

/* Parts are numbered from 1, in the order of their first triangles. */
qp_part_name qp_name_part(size_t index);

#endif
