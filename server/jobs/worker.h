/* A job's child process, as the server sees it. A crash, a limit, a cancel or a leak then costs one job.
 *
 * The child is this program, run as `quadpress worker --threads N SERVER_PID TASK OPTIONS INPUT ORIGINALS DRAFT
 * RESULT`. It writes one JSON object a line to standard output: any number of {"stage", "fraction"}, then {"report",
 * "bytes"} once the result is in place, or {"code", "detail"}. It exits 0 or 1 accordingly; any other end is a crash.
 * Other lines are logged. From standard input it reads, as a uint32_t, each new number of CPUs that it may keep busy.
 */
#ifndef QP_SERVER_JOBS_WORKER_H
#define QP_SERVER_JOBS_WORKER_H

#include "server/base/child.h"
#include "server/jobs/backend.h"
#include "server/jobs/retry.h"

/* The error code of a result that found no room. */
#define WORKER_DISK_FULL "disk_full"

typedef void worker_end_fn(void *user, attempt_end end);

typedef struct worker {
    backend *backend;
    job *job; /* receives the progress and the outcome, which must start empty */
    worker_end_fn *on_end;
    void *user;

    child process;
    char input[PATH_MAX], originals[PATH_MAX], draft[PATH_MAX], result[PATH_MAX], threads[16], server_pid[16];
    char *words[12], **environment;
    char last_words[160];
    unsigned stray_lines;

    uv_timer_t watch;
    uint64_t began_at; /* by uv_now() */
    uint32_t share;
    enum { KILLED_NOT, KILLED_ON_REQUEST, KILLED_FOR_TIME, KILLED_FOR_MEMORY } killed;
} worker;

/* `on_end` is called exactly once, from the loop, when the process is gone and `self` is free for reuse. */
void worker_start(worker *self, backend *back, job *claimed, worker_end_fn *on_end, void *user);

/* Both do nothing once the process is gone, or to a zeroed worker. */
void worker_set_share(worker *self, uint32_t cpus);
void worker_kill(worker *self);

#endif
