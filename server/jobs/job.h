/* A job, as the queue stores it and as clients see it. */
#ifndef QP_SERVER_JOBS_JOB_H
#define QP_SERVER_JOBS_JOB_H

#include "core/base/array.h"
#include "core/public.h"
#include "server/base/json.h"

#define JOB_DIGEST_LENGTH 64
#define JOB_ID_LENGTH 32
#define JOB_MAX_ATTEMPTS 3
#define JOB_STATE_CHOICES "queued|running|done|failed|cancelled"
#define JOB_CLIENT_SIZE 65
#define JOB_NODE_SIZE 80

/* In the order of JOB_STATE_CHOICES. */
typedef enum job_state { JOB_QUEUED, JOB_RUNNING, JOB_DONE, JOB_FAILED, JOB_CANCELLED } job_state;
#define JOB_STATE_COUNT (JOB_CANCELLED + 1)

/* 128 random bits in lower-case hexadecimal. */
typedef struct job_id {
    char text[JOB_ID_LENGTH + 1];
} job_id;

typedef struct job_progress {
    char stage[24];
    int64_t permille;
} job_progress;

/* How an attempt ended: with a report, or with an error. A job that is tried again keeps the last error meanwhile. */
typedef struct job_outcome {
    char *report; /* JSON text, owned; NULL unless the job is done */
    int64_t result_bytes;
    job_id reused_from; /* empty unless the result is an earlier job's */
    char error_code[32];
    char error_detail[400];
} job_outcome;

/* Its texts have been through text_clean(). */
typedef struct job {
    job_id id;
    char name[256];
    char task[16];
    char options[512];            /* a JSON object of option names, sorted, and their texts */
    char result_format[16];       /* the extension of the result's file */
    int64_t priority;             /* higher runs first */
    char client[JOB_CLIENT_SIZE]; /* the name of the token that posted it, if that has one */
    char idempotency_key[256];
    int64_t input_bytes;
    char input_sha256[JOB_DIGEST_LENGTH + 1];
    bool may_reuse;

    int64_t serial; /* rises in the order of acceptance, and is never reused */
    job_state state;
    int64_t attempts;
    int64_t claim;                      /* rises with every claim of this job, and names its result file */
    char node[JOB_NODE_SIZE];           /* who made the last claim */
    int64_t created, started, finished; /* milliseconds since 1970 by the database's clock; 0 until then */
    job_progress progress;
    job_outcome outcome;
} job;

typedef QP_ARRAY(job) job_list;

/* 0 or an errno value. */
int job_id_generate(job_id *out);
/* False unless the `length` bytes are exactly an id, which is then safe to use in a path. */
bool job_id_parse(const char *text, size_t length, job_id *out);
bool job_id_equal(const job_id *a, const job_id *b);
/* Whether the text is a SHA-256 as jobs show it. */
bool job_is_digest(const char *text);

const char *job_state_name(job_state state);
static inline bool job_has_ended(const job *self) {
    return self->state != JOB_QUEUED && self->state != JOB_RUNNING;
}

/* Whether its input may be among the originals. */
bool job_keeps_original(const job *self);

/* Whether two requests asked for the very same. */
bool job_repeats(const job *a, const job *b);

/* Drops any report. */
void job_outcome_fail(job_outcome *outcome, const char *code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* NULL when memory ran out. */
json_t *job_to_json(const job *self);

/* Frees the report. A zeroed job holds nothing. */
void job_release(job *self);
void job_list_release(job_list *list);

#endif
