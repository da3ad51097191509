/* A job, as the queue stores it and as clients see it. */
#ifndef QP_SERVER_JOBS_JOB_H
#define QP_SERVER_JOBS_JOB_H

#include "core/public.h"
#include "server/base/json.h"

#define JOB_ID_LENGTH 32
#define JOB_MAX_ATTEMPTS 3
#define JOB_STATE_CHOICES "queued|running|done|failed|cancelled"
#define JOB_TASK_CHOICES "encode"

/* In the order of JOB_STATE_CHOICES. */
typedef enum job_state { JOB_QUEUED, JOB_RUNNING, JOB_DONE, JOB_FAILED, JOB_CANCELLED } job_state;

/* 128 random bits in lower-case hexadecimal. */
typedef struct job_id {
    char text[JOB_ID_LENGTH + 1];
} job_id;

typedef struct job_progress {
    char stage[24];
    double fraction;
} job_progress;

/* How a job ended: with a report, or with an error. */
typedef struct job_outcome {
    char *report; /* JSON text, owned; NULL unless the job is done */
    char error_code[32];
    char error_detail[320];
} job_outcome;

typedef struct job {
    job_id id;
    int64_t serial;    /* rises in the order of acceptance, and is never reused */
    char name[256];    /* has been through text_clean() */
    char task[16];     /* one of JOB_TASK_CHOICES */
    char options[512]; /* a JSON object of option names and their texts */
    int64_t priority;  /* higher runs first */
    job_state state;
    int64_t attempts;
    int64_t claim;                      /* rises with every claim of this job, and names its result file */
    int64_t created, started, finished; /* milliseconds since 1970 by the database's clock; 0 until then */
    job_outcome outcome;
    job_progress progress; /* not stored: the node that runs the job fills it in */
} job;

/* 0 or an errno value. */
int job_id_generate(job_id *out);
/* False unless the `length` bytes are exactly an id, which is then safe to use in a path. */
bool job_id_parse(const char *text, size_t length, job_id *out);
bool job_id_equal(const job_id *a, const job_id *b);

const char *job_state_name(job_state state);
static inline bool job_has_ended(const job *self) {
    return self->state != JOB_QUEUED && self->state != JOB_RUNNING;
}

/* Drops any report. */
void job_outcome_fail(job_outcome *outcome, const char *code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* NULL when memory ran out. */
json_t *job_to_json(const job *self);

/* Frees the report. A zeroed job holds nothing. */
void job_release(job *self);

#endif
