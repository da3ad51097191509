/* The work of each task of a server, from an input file to a result and its report. */
#ifndef QP_SERVER_CLI_TASKS_H
#define QP_SERVER_CLI_TASKS_H

#include "server/jobs/task.h"

typedef struct task_call {
    const task_plan *plan;
    const qp_run_options *run;
    const char *input, *originals; /* a file, and the folder of earlier inputs */
    qp_sink result;
    json_t **report; /* the caller's on success, and else NULL */
} task_call;

qp_status task_run(const task_call *call, qp_error *err);

#endif
