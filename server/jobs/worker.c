#include "server/jobs/worker.h"

#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/quadpress.h"
#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/base/text.h"

#define MAX_STRAY_LINES 200
#define WATCH_MS 20

/* ---- Messages ---- */

static void take_stray_line(worker *self, const char *line, size_t size) {
    if (size == 0) return;
    text_clean(self->last_words, sizeof self->last_words, line, size);
    if (self->stray_lines++ < MAX_STRAY_LINES)
        LOG_WARNING("worker_output", TEXT_FIELD("job", self->job->id.text), TEXT_FIELD("text", self->last_words));
}

static void take_line(void *user, const char *line, size_t size) {
    worker *self = user;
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
    if (self->process.exit_signal)
        text_append(how, sizeof how, "was ended by signal %d (%s)%s", self->process.exit_signal,
                    strsignal(self->process.exit_signal),
                    self->process.exit_signal == SIGKILL ? ", perhaps for lack of memory" : "");
    else
        text_append(how, sizeof how, "exited with status %d", self->process.exit_status);
    job_outcome_fail(&self->job->outcome, "worker_crashed", "the worker %s%s%s", how,
                     self->last_words[0] ? ", after printing: " : "", self->last_words);
    return ATTEMPT_FAULTED;
}

static attempt_end judge(const worker *self) {
    const job_outcome *outcome = &self->job->outcome;
    if (self->process.error) {
        job_outcome_fail(&self->job->outcome, "worker_not_started", "cannot start a worker: %s",
                         strerror(self->process.error));
        return ATTEMPT_HINDERED;
    }
    if (self->process.exit_signal) return self->killed ? judge_kill(self) : judge_crash(self);
    if (self->process.exit_status == 0 && outcome->report) return ATTEMPT_SETTLED;
    if (self->process.exit_status != 1 || !outcome->error_code[0]) return judge_crash(self);
    if (strcmp(outcome->error_code, WORKER_DISK_FULL) == 0) return ATTEMPT_HINDERED;
    return strcmp(outcome->error_code, qp_status_code(QP_ERR_IO)) == 0 ? ATTEMPT_FAULTED : ATTEMPT_SETTLED;
}

static void on_watch_closed(uv_handle_t *timer) {
    worker *self = timer->data;
    self->on_end(self->user, judge(self));
}

static void on_process_end(void *user) {
    worker *self = user;
    free(self->environment);
    self->environment = NULL;
    histogram_add(&self->backend->metrics.runs, (double)(uv_now(self->backend->loop) - self->began_at) / 1000);
    uv_close((uv_handle_t *)&self->watch, on_watch_closed);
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
    if (self->killed || self->process.state != CHILD_RUNNING) return;
    if (limits->job_timeout_ms && uv_now(timer->loop) - self->began_at > (uint64_t)limits->job_timeout_ms)
        self->killed = KILLED_FOR_TIME;
    else if (is_over(self->process.pid, limits->job_memory))
        self->killed = KILLED_FOR_MEMORY;
    if (self->killed) child_kill(&self->process);
}

void worker_kill(worker *self) {
    if (self->process.state == CHILD_GONE || self->killed) return;
    self->killed = KILLED_ON_REQUEST;
    child_kill(&self->process);
}

void worker_set_share(worker *self, uint32_t cpus) {
    if (cpus != self->share && child_tell(&self->process, &cpus, sizeof cpus)) self->share = cpus;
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

static void write_words(worker *self) {
    const backend *back = self->backend;
    storage_path(&back->files, self->job, FILE_INPUT, self->input);
    storage_folder_path(&back->files, FOLDER_ORIGINALS, self->originals);
    storage_path(&back->files, self->job, FILE_DRAFT, self->draft);
    storage_path(&back->files, self->job, FILE_RESULT, self->result);
    const unsigned threads = back->settings.threads ? back->settings.threads : back->settings.cpus;
    snprintf(self->threads, sizeof self->threads, "%u", threads);
    snprintf(self->server_pid, sizeof self->server_pid, "%d", (int)getpid());
    char *const words[sizeof self->words / sizeof *self->words] = {
        "quadpress",        "worker",    "--threads",     self->threads, self->server_pid, self->job->task,
        self->job->options, self->input, self->originals, self->draft,   self->result};
    memcpy(self->words, words, sizeof words);
}

static void on_process_start(void *user) {
    worker *self = user;
    LOG_INFO("job_started", TEXT_FIELD("job", self->job->id.text), NUMBER_FIELD("attempt", self->job->attempts),
             NUMBER_FIELD("pid", self->process.pid));
    uv_timer_start(&self->watch, on_watch, WATCH_MS, WATCH_MS);
}

void worker_start(worker *self, backend *back, job *claimed, worker_end_fn *on_end, void *user) {
    static char *const no_variables[] = {NULL};
    *self = (worker){.backend = back, .job = claimed, .on_end = on_end, .user = user, .began_at = uv_now(back->loop)};
    self->environment = make_environment();
    write_words(self);
    uv_timer_init(back->loop, &self->watch);
    self->watch.data = self;
    /* This link stays the running program, even after an upgrade has replaced its file. */
    child_start(&self->process, back->loop,
                &(child_plan){.lane = &back->processes,
                              .file = "/proc/self/exe",
                              .words = self->words,
                              .environment = self->environment ? self->environment : no_variables,
                              .on_start = on_process_start,
                              .on_line = take_line,
                              .on_end = on_process_end,
                              .user = self});
}
