#include "server/base/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define READ_SIZE 16384

static void close_end(int *fd) {
    if (*fd >= 0) close(*fd);
    *fd = -1;
}

/* ---- The end ---- */

static void reap_on_lane(void *user, void *tool) {
    (void)tool;
    child *self = user;
    int status = 0;
    while (self->pid && waitpid(self->pid, &status, 0) < 0 && errno == EINTR) continue;
    self->exit_status = WIFEXITED(status) ? WEXITSTATUS(status) : 0;
    self->exit_signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
}

static void on_reaped(void *user) {
    const child *self = user;
    self->plan.on_end(self->plan.user);
}

static void on_reader_closed(uv_handle_t *handle) {
    child *self = handle->data;
    if (self->unread.count > 0)
        self->plan.on_line(self->plan.user, (const char *)self->unread.items, self->unread.count);
    free(self->unread.items);
    self->unread = (qp_bytes){0};
    lane_submit(self->plan.lane, &self->task, reap_on_lane, on_reaped, self);
}

/* Output ends with the process, whose status the signal can then no longer change. It makes sure that reaping does not
 * wait. */
static void finish(child *self) {
    child_kill(self);
    self->state = CHILD_GONE;
    close_end(&self->input[0]);
    close_end(&self->output[0]);
    uv_close((uv_handle_t *)&self->reader, on_reader_closed);
}

void child_kill(child *self) {
    self->doomed = true;
    if (self->state == CHILD_RUNNING) kill(self->pid, SIGKILL);
}

/* ---- Talking ---- */

bool child_tell(child *self, const void *data, size_t size) {
    return self->state != CHILD_GONE && send(self->input[0], data, size, MSG_DONTWAIT | MSG_NOSIGNAL) == (ssize_t)size;
}

static void take_whole_lines(child *self, size_t fresh_from) {
    char *text = (char *)self->unread.items;
    size_t start = 0;
    for (size_t at = fresh_from; at < self->unread.count; at++) {
        if (text[at] != '\n') continue;
        self->plan.on_line(self->plan.user, text + start, at - start);
        start = at + 1;
    }
    self->unread.count -= start;
    memmove(text, text + start, self->unread.count);
}

static void lend_buffer(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer) {
    (void)suggested;
    qp_bytes *unread = &((child *)handle->data)->unread;
    const bool room = QP_RESERVE(unread, unread->count + READ_SIZE);
    *buffer = room ? uv_buf_init((char *)unread->items + unread->count, READ_SIZE) : uv_buf_init(NULL, 0);
}

static void on_read(uv_stream_t *stream, ssize_t got, const uv_buf_t *buffer) {
    (void)buffer;
    child *self = stream->data;
    if (got < 0) finish(self);
    if (got <= 0) return;
    const size_t fresh_from = self->unread.count;
    self->unread.count += (size_t)got;
    take_whole_lines(self, fresh_from);
}

/* ---- The start ---- */

static int spawn(child *self) {
    posix_spawn_file_actions_t actions;
    int error = posix_spawn_file_actions_init(&actions);
    if (error) return error;
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO && !error; fd++)
        error = posix_spawn_file_actions_adddup2(&actions, fd == STDIN_FILENO ? self->input[1] : self->output[1], fd);
    pid_t pid = 0;
    if (!error) error = posix_spawn(&pid, self->plan.file, &actions, NULL, self->plan.words, self->plan.environment);
    if (!error) self->pid = pid;
    posix_spawn_file_actions_destroy(&actions);
    return error;
}

static void spawn_on_lane(void *user, void *tool) {
    (void)tool;
    child *self = user;
    if (!self->error) self->error = spawn(self);
    close_end(&self->input[1]);
    close_end(&self->output[1]);
}

static void on_spawned(void *user) {
    child *self = user;
    if (!self->error) {
        self->state = CHILD_RUNNING;
        self->error = -uv_pipe_open(&self->reader, self->output[0]);
    }
    if (!self->error) {
        self->output[0] = -1;
        self->error = -uv_read_start((uv_stream_t *)&self->reader, lend_buffer, on_read);
    }
    if (self->error) {
        finish(self);
        return;
    }
    self->plan.on_start(self->plan.user);
    if (self->doomed) child_kill(self);
}

void child_start(child *self, uv_loop_t *loop, const child_plan *plan) {
    *self = (child){.plan = *plan, .state = CHILD_STARTING, .input = {-1, -1}, .output = {-1, -1}, .reader.data = self};
    uv_pipe_init(loop, &self->reader, 0);
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, self->input) != 0 || pipe2(self->output, O_CLOEXEC) != 0)
        self->error = errno;
    lane_submit(plan->lane, &self->task, spawn_on_lane, on_spawned, self);
}
