/* The work of each task of a server, from an input file to a result and its report. */
#ifndef QP_SERVER_CLI_TASKS_H
#define QP_SERVER_CLI_TASKS_H

#include "server/jobs/task.h"

/* With QP_OK the caller releases `*report`. Only `input` is opened, whatever other files it names. */
qp_status task_run(const task_plan *plan, const qp_run_options *run, const char *input, qp_sink result, json_t **report,
                   qp_error *err);

#endif
