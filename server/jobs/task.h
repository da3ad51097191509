/* The kinds of work that a job can ask for, and their options. The server checks the options when a job is posted,
 * and the worker reads them again. A new task is a name here, a row in task.c, and one in server/cli/tasks.c. */
#ifndef QP_SERVER_JOBS_TASK_H
#define QP_SERVER_JOBS_TASK_H

#include "proto/quadpress.h"
#include "server/base/json.h"
#include "server/jobs/job.h"

#define TASK_CHOICES "encode|decode|render|voxelize|compare"

/* In the order of TASK_CHOICES. */
typedef enum task_kind { TASK_ENCODE, TASK_DECODE, TASK_RENDER, TASK_VOXELIZE, TASK_COMPARE, TASK_COUNT } task_kind;

typedef struct task_plan {
    task_kind kind;
    const char *result_format; /* static; the extension of the result's file */
    qp_encode_options encode;
    qp_decode_options decode;
    qp_format mesh_format;
    bool as_patches;
    qp_viewpoint view;
    bool depth;
    qp_voxel_options voxels;
    char original[JOB_DIGEST_LENGTH + 1]; /* the SHA-256 of an earlier upload; safe to use in a path */
} task_plan;

/* `options` is an object of names and their texts. */
qp_status task_plan_make(const char *task, json_t *options, task_plan *out, qp_error *err);

/* For the time before a request has said all. Refuses an unknown option, and a wrong value of one that only one task
 * has. The others are left to task_plan_make(). */
qp_status task_check_option(const char *name, const char *text, qp_error *err);

#endif
