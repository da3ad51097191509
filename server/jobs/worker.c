#include "server/jobs/worker.h"

#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/base/text.h"

#define READ_SIZE 16384
#define MAX_STRAY_LINES 200
#define WATCH_MS 20

/* ---- Messages ---- */

static void take_stray_line(worker *self, const char *line, size_t size) {
    if (size == 0) return;
    text_clean(self->last_words, sizeof self->last_words, line, size);
    if (self->stray_lines++ < MAX_STRAY_LINES)
        LOG_WARNING("worker_output", TEXT_FIELD("job", self->job->id.text), TEXT_FIELD("text", self->last_words));
}

static void take_line(worker *self, const char *line, size_t size) {
    job *target = self->job;
    json_t *message = json_loadb(line, size, 0, NULL), *report = NULL;
    const char *stage = NULL, *code = NULL, *detail = NULL;
    double fraction = 0;
    json_int_t bytes = 0;
    if (json_unpack(message, "{s:s, s:F}", "stage", &stage, "fraction", &fraction) == 0) {
        text_clean(target->progress.stage, sizeof target->progress.stage, stage, strlen(stage));
        target->progress.permille = lround(1000 * fraction);
    } else if (json_unpack(message, "{s:s, s:s}", "code", &code, "detail", &detail) == 0) {
        job_outcome_fail(&target->outcome, code, "%s", detail);
    } else if (json_unpack(message, "{s:o, s:I}", "report", &report, "bytes", &bytes) == 0) {
        job_release(target);
        target->outcome = (job_outcome){.report = json_dumps(report, JSON_ONE_LINE), .result_bytes = bytes};
        metrics_count_stages(&self->backend->metrics, json_object_get(report, "timing_ms"));
    } else {
        take_stray_line(self, line, size);
    }
    json_decref(message);
}

static void take_whole_lines(worker *self, size_t fresh_from) {
    char *text = (char *)self->unread.items;
    size_t start = 0;
    for (size_t at = fresh_from; at < self->unread.count; at++) {
        if (text[at] != '\n') continue;
        take_line(self, text + start, at - start);
        start = at + 1;
    }
    self->unread.count -= start;
    memmove(text, text + start, self->unread.count);
}

/* ---- The end ---- */

static attempt_end judge_kill(const worker *self) {
    job_outcome *outcome = &self->job->outcome;
    const job_settings *limits = &self->backend->settings;
    if (self->killed == KILLED_ON_REQUEST) {
        job_release(self->job);
        *outcome = (job_outcome){0};
        return ATTEMPT_WITHDRAWN;
    }
    if (self->killed == KILLED_FOR_TIME)
        job_outcome_fail(outcome, "time_limit", "the job ran past this server's limit of %g seconds",
                         (double)limits->job_timeout_ms / 1000);
    else
        job_outcome_fail(outcome, "memory_limit",
                         "the job needed more than this server's limit of %" PRIu64 " bytes of memory",
                         limits->job_memory);
    return ATTEMPT_SETTLED;
}

static attempt_end judge_crash(const worker *self) {
    char how[120] = "";
    if (self->exit_signal)
        text_append(how, sizeof how, "was ended by signal %d (%s)%s", self->exit_signal, strsignal(self->exit_signal),
                    self->exit_signal == SIGKILL ? ", perhaps for lack of memory" : "");
    else
        text_append(how, sizeof how, "exited with status %" PRId64, self->exit_status);
    job_outcome_fail(&self->job->outcome, "worker_crashed", "the worker %s%s%s", how,
                     self->last_words[0] ? ", after printing: " : "", self->last_words);
    return ATTEMPT_FAULTED;
}

static attempt_end judge(const worker *self) {
    const job_outcome *outcome = &self->job->outcome;
    if (!self->started) return ATTEMPT_HINDERED;
    if (self->exit_signal) return self->killed ? judge_kill(self) : judge_crash(self);
    if (self->exit_status == 0 && outcome->report) return ATTEMPT_SETTLED;
    if (self->exit_status != 1 || !outcome->error_code[0]) return judge_crash(self);
    if (strcmp(outcome->error_code, WORKER_DISK_FULL) == 0) return ATTEMPT_HINDERED;
    return strcmp(outcome->error_code, qp_status_code(QP_ERR_IO)) == 0 ? ATTEMPT_FAULTED : ATTEMPT_SETTLED;
}

/* The exit and the last message arrive in either order, so the end is when every handle has closed. */
static void on_closed(uv_handle_t *handle) {
    worker *self = handle->data;
    if (--self->open_handles > 0) return;
    take_stray_line(self, (const char *)self->unread.items, self->unread.count);
    free(self->unread.items);
    self->unread = (qp_bytes){0};
    self->on_end(self->user, judge(self));
}

static void close_all_but_messages(worker *self) {
    uv_close((uv_handle_t *)&self->process, on_closed);
    uv_close((uv_handle_t *)&self->shares, on_closed);
    uv_close((uv_handle_t *)&self->watch, on_closed);
}

static void on_process_exit(uv_process_t *process, int64_t status, int signal_number) {
    worker *self = process->data;
    self->alive = false;
    self->exit_status = status;
    self->exit_signal = signal_number;
    histogram_add(&self->backend->metrics.runs, (double)(uv_now(process->loop) - self->began_at) / 1000);
    close_all_but_messages(self);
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

/* ---- Limits ---- */

/* Resident memory is watched, because a limit on address space would count what is reserved and never touched. Some
 * formats are read in a fork, whose figure includes what it shares with the worker. */
static bool is_over(int pid, uint64_t bytes) {
    return machine_resident_bytes(pid) > bytes || machine_child_resident_bytes(pid) > bytes;
}

static void on_watch(uv_timer_t *timer) {
    worker *self = timer->data;
    const job_settings *limits = &self->backend->settings;
    if (self->killed) return;
    if (limits->job_timeout_ms && uv_now(timer->loop) - self->began_at > (uint64_t)limits->job_timeout_ms)
        self->killed = KILLED_FOR_TIME;
    else if (is_over(self->process.pid, limits->job_memory))
        self->killed = KILLED_FOR_MEMORY;
    if (self->killed) uv_process_kill(&self->process, SIGKILL);
}

void worker_kill(worker *self) {
    if (!self->alive || self->killed) return;
    self->killed = KILLED_ON_REQUEST;
    uv_process_kill(&self->process, SIGKILL);
}

void worker_set_share(worker *self, uint32_t cpus) {
    if (!self->alive || cpus == self->share) return;
    const uv_buf_t message = uv_buf_init((char *)&cpus, sizeof cpus);
    if (uv_try_write((uv_stream_t *)&self->shares, &message, 1) > 0) self->share = cpus;
}

/* ---- The start ---- */

static bool starts_with(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

/* A worker parses strangers' files, so it is not told the way to the database. NULL when memory ran out. */
static char **make_environment(void) {
    size_t count = 0, kept = 0;
    while (environ[count]) count++;
    char **variables = calloc(count + 2, sizeof *variables);
    if (!variables) return NULL;
    for (size_t i = 0; i < count; i++)
        if (!starts_with(environ[i], "PG") && !starts_with(environ[i], "QUADPRESS_DATABASE="))
            variables[kept++] = environ[i];
    /* Idle threads spin by default, which wastes the CPUs that other jobs need. */
    if (!getenv("OMP_WAIT_POLICY")) variables[kept] = "OMP_WAIT_POLICY=passive";
    return variables;
}

static int spawn(worker *self) {
    const backend *back = self->backend;
    char input[PATH_MAX], draft[PATH_MAX], result[PATH_MAX], threads[16], server_pid[16];
    storage_path(&back->files, self->job, FILE_INPUT, input);
    storage_path(&back->files, self->job, FILE_DRAFT, draft);
    storage_path(&back->files, self->job, FILE_RESULT, result);
    snprintf(threads, sizeof threads, "%u", back->settings.threads ? back->settings.threads : back->settings.cpus);
    snprintf(server_pid, sizeof server_pid, "%d", (int)getpid());
    char *words[] = {"quadpress",        "worker", "--threads", threads, server_pid, self->job->task,
                     self->job->options, input,    draft,       result,  NULL};
    uv_stdio_container_t stdio[] = {
        {.flags = UV_CREATE_PIPE | UV_READABLE_PIPE, .data.stream = (uv_stream_t *)&self->shares},
        {.flags = UV_CREATE_PIPE | UV_WRITABLE_PIPE, .data.stream = (uv_stream_t *)&self->messages},
        {.flags = UV_INHERIT_FD, .data.fd = STDERR_FILENO},
    };
    /* This link stays the running program, even after an upgrade has replaced its file. */
    const uv_process_options_t options = {.file = "/proc/self/exe",
                                          .args = words,
                                          .env = make_environment(),
                                          .stdio = stdio,
                                          .stdio_count = 3,
                                          .exit_cb = on_process_exit};
    const int error = uv_spawn(back->loop, &self->process, &options);
    free(options.env);
    return error;
}

void worker_start(worker *self, backend *back, job *claimed, worker_end_fn *on_end, void *user) {
    *self = (worker){.backend = back, .job = claimed, .on_end = on_end, .user = user, .began_at = uv_now(back->loop)};
    self->process.data = self->messages.data = self->shares.data = self->watch.data = self;
    self->open_handles = 4;
    uv_pipe_init(back->loop, &self->messages, 0);
    uv_pipe_init(back->loop, &self->shares, 0);
    uv_timer_init(back->loop, &self->watch);
    const int error = spawn(self);
    self->started = self->alive = error == 0;
    if (self->started) {
        LOG_INFO("job_started", TEXT_FIELD("job", claimed->id.text), NUMBER_FIELD("attempt", claimed->attempts),
                 NUMBER_FIELD("pid", self->process.pid));
        uv_timer_start(&self->watch, on_watch, WATCH_MS, WATCH_MS);
    } else {
        job_outcome_fail(&claimed->outcome, "worker_not_started", "cannot start a worker: %s", uv_strerror(error));
        close_all_but_messages(self);
    }
    if (!self->started || uv_read_start((uv_stream_t *)&self->messages, lend_buffer, on_read) != 0)
        uv_close((uv_handle_t *)&self->messages, on_closed);
}
