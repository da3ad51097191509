/* Runs assimp in a process of its own, so that a file that breaks it ends as a refusal. */
#ifndef QP_SERVER_CLI_ISOLATE_H
#define QP_SERVER_CLI_ISOLATE_H

#include "proto/quadpress.h"

/* The `isolate` of qp_read_options; `user` is not used. The child is held to the task's limits, and dies with the
 * calling thread. */
qp_status isolate_task(void *user, const qp_task *task, qp_sink result);

#endif
