/* A child process whose output an event loop reads by lines. It is started and reaped on a lane: uv_spawn() would
 * block the loop until the child has had its turn on a CPU, which on a busy machine takes many milliseconds. */
#ifndef QP_SERVER_BASE_CHILD_H
#define QP_SERVER_BASE_CHILD_H

#include "core/base/array.h"
#include "server/base/lane.h"

/* The arrays must last until `on_end`. The callbacks run on the loop. */
typedef struct child_plan {
    lane *lane; /* its thread is the parent that PR_SET_PDEATHSIG goes by */
    const char *file;
    char *const *words, *const *environment;
    void (*on_start)(void *user);
    void (*on_line)(void *user, const char *line, size_t size); /* of standard output and standard error alike */
    void (*on_end)(void *user);                                 /* exactly once, even if it did not start */
    void *user;
} child_plan;

typedef struct child {
    child_plan plan;
    pid_t pid;
    int error; /* an errno value, if it did not start */
    int exit_status, exit_signal;

    enum { CHILD_GONE, CHILD_STARTING, CHILD_RUNNING } state;
    bool doomed;
    int input[2], output[2]; /* the parent's end, then the child's */
    uv_pipe_t reader;
    qp_bytes unread;
    lane_task task;
} child;

/* SIGCHLD must not be ignored. */
void child_start(child *self, uv_loop_t *loop, const child_plan *plan);

/* Writes a few bytes to its standard input, which is a socket. False if that would block, or it is gone. */
bool child_tell(child *self, const void *data, size_t size);

/* Does nothing if it is gone. */
void child_kill(child *self);

#endif
