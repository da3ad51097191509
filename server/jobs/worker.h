/* A job's child process, as the server sees it. A crash, a cancel or a leak then costs one job.
 *
 * The child is this program, run as `quadpress worker --threads N SERVER_PID INPUT RESULT OPTIONS`. It writes one JSON
 * object a line to standard output: any number of {"stage", "fraction"}, then {"report"} once the result is synced,
 * or {"code", "detail"}. It exits 0 or 1 accordingly; any other end is a crash. */
#ifndef QP_SERVER_JOBS_WORKER_H
#define QP_SERVER_JOBS_WORKER_H

#include "server/jobs/storage.h"

typedef enum worker_end {
    WORKER_FINISHED,    /* the job's outcome is set, for good or ill */
    WORKER_INTERRUPTED, /* stopped by worker_kill(), SIGINT or SIGTERM, which says nothing about the job */
    WORKER_NOT_STARTED,
} worker_end;

typedef struct worker {
    job *job; /* receives the progress and the outcome */
    void (*on_end)(void *user, worker_end end);
    void *user;

    uv_process_t process;
    uv_pipe_t messages;
    qp_bytes unread;
    int open_handles;
    bool started, alive, killed;
    int64_t exit_status;
    int exit_signal;
} worker;

/* `on_end` is called exactly once, from the loop, when the process is gone and `self` is free for reuse. */
void worker_start(worker *self, uv_loop_t *loop, const storage *files, unsigned threads, job *claimed,
                  void (*on_end)(void *user, worker_end end), void *user);

/* Does nothing unless the process is alive. */
void worker_kill(worker *self);

#endif
