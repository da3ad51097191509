#include "server/base/lane.h"

static void append(lane_list *list, lane_task *task) {
    task->next = NULL;
    *(list->first ? &list->last->next : &list->first) = task;
    list->last = task;
}

static void run_tasks(void *user) {
    const lane_thread *thread = user;
    lane *self = thread->owner;
    uv_mutex_lock(&self->lock);
    while (!self->closing) {
        lane_task *task = self->waiting.first;
        if (!task) {
            uv_cond_wait(&self->wake_thread, &self->lock);
            continue;
        }
        self->waiting.first = task->next;
        uv_mutex_unlock(&self->lock);
        task->work(task->user, thread->tool);
        uv_mutex_lock(&self->lock);
        append(&self->finished, task);
        uv_async_send(&self->wake_loop);
    }
    uv_mutex_unlock(&self->lock);
}

static void report_finished(uv_async_t *handle) {
    lane *self = handle->data;
    uv_mutex_lock(&self->lock);
    lane_task *task = self->finished.first;
    self->finished.first = NULL;
    uv_mutex_unlock(&self->lock);
    while (task) {
        lane_task *next = task->next;
        self->unfinished--;
        task->done(task->user);
        task = next;
    }
}

int lane_open(lane *self, uv_loop_t *loop) {
    *self = (lane){.wake_loop.data = self};
    int error = uv_mutex_init(&self->lock);
    if (error) return error;
    error = uv_cond_init(&self->wake_thread);
    if (error) goto no_condition;
    error = uv_async_init(loop, &self->wake_loop, report_finished);
    self->open = !error;
    if (self->open) return 0;

    uv_cond_destroy(&self->wake_thread);
no_condition:
    uv_mutex_destroy(&self->lock);
    return error;
}

int lane_add_thread(lane *self, void *tool) {
    if (self->thread_count == LANE_MAX_THREADS) return UV_ENOBUFS;
    lane_thread *thread = &self->threads[self->thread_count];
    *thread = (lane_thread){.owner = self, .tool = tool};
    const int error = uv_thread_create(&thread->id, run_tasks, thread);
    if (!error) self->thread_count++;
    return error;
}

void lane_submit(lane *self, lane_task *task, lane_work_fn *work, lane_done_fn *done, void *user) {
    *task = (lane_task){.work = work, .done = done, .user = user};
    self->unfinished++;
    uv_mutex_lock(&self->lock);
    append(&self->waiting, task);
    uv_mutex_unlock(&self->lock);
    uv_cond_signal(&self->wake_thread);
}

void lane_close(lane *self) {
    if (!self->open) return;
    self->open = false;
    uv_mutex_lock(&self->lock);
    self->closing = true;
    uv_cond_broadcast(&self->wake_thread);
    uv_mutex_unlock(&self->lock);
    for (unsigned i = 0; i < self->thread_count; i++) uv_thread_join(&self->threads[i].id);
    uv_close((uv_handle_t *)&self->wake_loop, NULL);
    uv_cond_destroy(&self->wake_thread);
    uv_mutex_destroy(&self->lock);
}
