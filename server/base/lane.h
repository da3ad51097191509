/* Threads that run blocking calls for an event loop. Tasks start in the order of their submission; with one thread,
 * they are also reported done in that order. */
#ifndef QP_SERVER_BASE_LANE_H
#define QP_SERVER_BASE_LANE_H

#include <stdbool.h>
#include <uv.h>

#define LANE_MAX_THREADS 8

/* Runs on one of the lane's threads. `tool` is that thread's own, such as a connection to a database. */
typedef void lane_work_fn(void *user, void *tool);
/* Runs on the loop. */
typedef void lane_done_fn(void *user);

/* Belongs to the lane from its submission until `done` is called, which may free it or submit it again. */
typedef struct lane_task {
    lane_work_fn *work;
    lane_done_fn *done;
    void *user;
    struct lane_task *next;
} lane_task;

typedef struct lane_list {
    lane_task *first, *last;
} lane_list;

typedef struct lane_thread {
    struct lane *owner;
    void *tool;
    uv_thread_t id;
} lane_thread;

typedef struct lane {
    lane_thread threads[LANE_MAX_THREADS];
    unsigned thread_count;
    size_t unfinished; /* tasks whose `done` has yet to run */
    bool open;
    uv_async_t wake_loop;
    uv_cond_t wake_thread;
    uv_mutex_t lock; /* guards what follows */
    lane_list waiting, finished;
    bool closing;
} lane;

/* Both return 0 or a libuv error. A lane starts without threads. */
int lane_open(lane *self, uv_loop_t *loop);
int lane_add_thread(lane *self, void *tool);

void lane_submit(lane *self, lane_task *task, lane_work_fn *work, lane_done_fn *done, void *user);

/* Every task must be done. Takes a zeroed lane too. The loop must run once more before `self` is freed. */
void lane_close(lane *self);

#endif
