#include "server/jobs/worker.h"

#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/base/text.h"

#define READ_SIZE 16384

/* ---- Messages ---- */

static void take_message(job *target, const char *line, size_t size) {
    json_t *message = json_loadb(line, size, 0, NULL), *report = NULL;
    const char *stage = NULL, *code = NULL, *detail = NULL;
    double fraction = 0;
    if (json_unpack(message, "{s:s, s:F}", "stage", &stage, "fraction", &fraction) == 0) {
        text_clean(target->progress.stage, sizeof target->progress.stage, stage, strlen(stage));
        target->progress.fraction = fraction;
    } else if (json_unpack(message, "{s:s, s:s}", "code", &code, "detail", &detail) == 0) {
        job_outcome_fail(&target->outcome, code, "%s", detail);
    } else if (json_unpack(message, "{s:o}", "report", &report) == 0 && !target->outcome.report) {
        target->outcome.report = json_dumps(report, JSON_ONE_LINE);
    }
    json_decref(message);
}

static void take_whole_lines(worker *self, size_t fresh_from) {
    char *text = (char *)self->unread.items;
    size_t start = 0;
    for (size_t at = fresh_from; at < self->unread.count; at++) {
        if (text[at] != '\n') continue;
        take_message(self->job, text + start, at - start);
        start = at + 1;
    }
    self->unread.count -= start;
    memmove(text, text + start, self->unread.count);
}

/* ---- The end ---- */

static worker_end judge(const worker *self) {
    job_outcome *outcome = &self->job->outcome;
    if (!self->started) return WORKER_NOT_STARTED;
    if (self->exit_signal == 0) {
        const bool succeeded = self->exit_status == 0 && outcome->report;
        const bool explained = self->exit_status == 1 && outcome->error_code[0];
        if (!succeeded && !explained)
            job_outcome_fail(outcome, "worker_crashed", "the worker exited with status %" PRId64 " and no result",
                             self->exit_status);
        return WORKER_FINISHED;
    }
    if (self->killed || self->exit_signal == SIGINT || self->exit_signal == SIGTERM) return WORKER_INTERRUPTED;
    job_outcome_fail(outcome, "worker_crashed", "the worker was ended by signal %d (%s)%s", self->exit_signal,
                     strsignal(self->exit_signal), self->exit_signal == SIGKILL ? ", perhaps for lack of memory" : "");
    return WORKER_FINISHED;
}

/* The exit and the last message arrive in either order, so the end is when both handles have closed. */
static void on_closed(uv_handle_t *handle) {
    worker *self = handle->data;
    if (--self->open_handles > 0) return;
    free(self->unread.items);
    self->unread = (qp_bytes){0};
    self->on_end(self->user, judge(self));
}

static void on_process_exit(uv_process_t *process, int64_t status, int signal_number) {
    worker *self = process->data;
    self->alive = false;
    self->exit_status = status;
    self->exit_signal = signal_number;
    uv_close((uv_handle_t *)process, on_closed);
}

static void lend_buffer(uv_handle_t *handle, size_t suggested, uv_buf_t *buffer) {
    (void)suggested;
    qp_bytes *unread = &((worker *)handle->data)->unread;
    const bool room = QP_RESERVE(unread, unread->count + READ_SIZE);
    *buffer = room ? uv_buf_init((char *)unread->items + unread->count, READ_SIZE) : uv_buf_init(NULL, 0);
}

static void on_read(uv_stream_t *stream, ssize_t got, const uv_buf_t *buffer) {
    (void)buffer;
    worker *self = stream->data;
    if (got < 0) uv_close((uv_handle_t *)stream, on_closed);
    if (got <= 0) return;
    const size_t fresh_from = self->unread.count;
    self->unread.count += (size_t)got;
    take_whole_lines(self, fresh_from);
}

/* ---- The start ---- */

static int spawn(worker *self, uv_loop_t *loop, const storage *files, unsigned threads) {
    char input[PATH_MAX], result[PATH_MAX], thread_count[16], server_pid[16];
    storage_input_path(files, &self->job->id, input);
    storage_result_path(files, &self->job->id, self->job->claim, result);
    snprintf(thread_count, sizeof thread_count, "%u", threads);
    snprintf(server_pid, sizeof server_pid, "%d", (int)getpid());
    char *words[] = {"quadpress", "worker", "--threads",        thread_count, server_pid,
                     input,       result,   self->job->options, NULL};
    uv_stdio_container_t stdio[] = {
        {.flags = UV_IGNORE},
        {.flags = UV_CREATE_PIPE | UV_WRITABLE_PIPE, .data.stream = (uv_stream_t *)&self->messages},
        {.flags = UV_INHERIT_FD, .data.fd = STDERR_FILENO},
    };
    /* This link stays the running program, even after an upgrade has replaced its file. */
    const uv_process_options_t options = {
        .file = "/proc/self/exe", .args = words, .stdio = stdio, .stdio_count = 3, .exit_cb = on_process_exit};
    return uv_spawn(loop, &self->process, &options);
}

void worker_start(worker *self, uv_loop_t *loop, const storage *files, unsigned threads, job *claimed,
                  void (*on_end)(void *user, worker_end end), void *user) {
    *self = (worker){.job = claimed, .on_end = on_end, .user = user, .open_handles = 2};
    self->process.data = self->messages.data = self;
    uv_pipe_init(loop, &self->messages, 0);
    const int error = spawn(self, loop, files, threads);
    self->started = self->alive = error == 0;
    if (self->started) {
        log_event("job %s started: attempt %" PRId64 ", process %d", claimed->id.text, claimed->attempts,
                  self->process.pid);
    } else {
        log_event("job %s: cannot start a worker: %s", claimed->id.text, uv_strerror(error));
        uv_close((uv_handle_t *)&self->process, on_closed);
    }
    if (!self->started || uv_read_start((uv_stream_t *)&self->messages, lend_buffer, on_read) != 0)
        uv_close((uv_handle_t *)&self->messages, on_closed);
}

void worker_kill(worker *self) {
    if (!self->alive) return;
    self->killed = true;
    uv_process_kill(&self->process, SIGKILL);
}
