/* A thread that runs blocking calls for an event loop, one at a time. Tasks start, and are reported done, in the
 * order of their submission, so the loop sees their effects in the order in which they happened. */
#ifndef QP_SERVER_BASE_LANE_H
#define QP_SERVER_BASE_LANE_H

#include <stdbool.h>
#include <uv.h>

/* Belongs to the lane from its submission until `done` is called, which may free it or submit it again. */
typedef struct lane_task {
    void (*work)(void *user); /* on the lane's thread */
    void (*done)(void *user); /* on the loop */
    void *user;
    struct lane_task *next;
} lane_task;

typedef struct lane_list {
    lane_task *first, *last;
} lane_list;

typedef struct lane {
    uv_thread_t thread;
    uv_async_t wake_loop;
    uv_cond_t wake_thread;
    uv_mutex_t lock; /* guards what follows */
    lane_list waiting, finished;
    bool closing;
} lane;

/* 0 or a libuv error. The loop must run once more, after a failure or lane_close(), before `self` is freed. */
int lane_open(lane *self, uv_loop_t *loop);

void lane_submit(lane *self, lane_task *task, void (*work)(void *), void (*done)(void *), void *user);

/* Every task must be done. */
void lane_close(lane *self);

#endif
