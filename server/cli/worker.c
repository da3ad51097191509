/* quadpress worker: one job of a server, in its own process. server/jobs/worker.h describes the exchange. */
#include "server/jobs/worker.h"

#include <fcntl.h>
#include <omp.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/base/error.h"
#include "proto/options/options.h"
#include "server/base/files.h"
#include "server/cli/command.h"
#include "server/cli/tasks.h"

enum {
    OPERAND_SERVER,
    OPERAND_TASK,
    OPERAND_OPTIONS,
    OPERAND_INPUT,
    OPERAND_ORIGINALS,
    OPERAND_DRAFT,
    OPERAND_RESULT,
    OPERAND_COUNT
};

#define NICENESS 5

typedef struct attempt {
    const char *stage; /* with `percent`, the last progress that was sent */
    int percent;
    uint32_t share, team;
    bool used_team;
    const char *draft_path;
    int draft, write_error;
    uint64_t result_bytes;
} attempt;

/* Takes over `message`. */
static bool send_message(json_t *message) {
    const bool sent = json_dumpf(message, stdout, JSON_ONE_LINE) == 0 && putchar('\n') != EOF && fflush(stdout) == 0;
    json_decref(message);
    return sent;
}

/* ---- Sharing the machine ---- */

/* The server may have died before the request to the kernel, hence the look at the parent after it. */
static qp_status die_with_server(const char *server_pid, qp_error *err) {
    int64_t pid = 0;
    QP_TRY(qp_parse_integer("the server's process id", server_pid, 1, INT32_MAX, &pid, err));
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0)
        return QP_FAIL(err, QP_ERR_IO, "cannot tie the worker to its server: %s", strerror(errno));
    return getppid() == pid ? QP_OK : QP_FAIL(err, QP_ERR_CANCELLED, "the server is gone");
}

/* When CPU time is short the server should go first, and when memory is, a worker should be the one to die. */
static void yield_to_server(void) {
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + NICENESS);
    const int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
    if (fd < 0) return;
    qp_write_descriptor(fd, "1000", 4);
    close(fd);
}

static void read_share(attempt *self) {
    uint32_t share = 0;
    while (recv(STDIN_FILENO, &share, sizeof share, MSG_DONTWAIT) == (ssize_t)sizeof share) self->share = share;
}

/* The codec keeps the number of threads that it began with, but OpenMP can run its regions on one. This takes
 * whichever is nearer to the share by ratio. Results do not depend on it. */
static void follow_share(attempt *self) {
    read_share(self);
    const bool whole_team = self->share * self->share >= self->team;
    omp_set_max_active_levels(whole_team ? 1 : 0);
    if (strcmp(self->stage, "read") != 0) self->used_team |= whole_team;
}

static bool on_progress(void *user, const char *stage, double fraction) {
    attempt *self = user;
    const int percent = (int)(fraction * 100);
    const bool moved = !self->stage || strcmp(stage, self->stage) != 0 || percent != self->percent;
    self->stage = stage;
    self->percent = percent;
    follow_share(self);
    return !moved || send_message(json_pack("{s:s, s:f}", "stage", stage, "fraction", percent / 100.0));
}

/* ---- The job ---- */

static bool write_result(void *user, const void *data, size_t size) {
    attempt *self = user;
    if (self->draft < 0) self->draft = open(self->draft_path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    self->write_error = self->draft < 0 ? errno : qp_write_descriptor(self->draft, data, size);
    self->result_bytes += size;
    return !self->write_error;
}

static qp_status do_job(const invocation *call, attempt *self, json_t **report, qp_error *err) {
    QP_TRY(die_with_server(call->operands[OPERAND_SERVER], err));
    task_plan plan;
    json_t *options = json_loads(call->operands[OPERAND_OPTIONS], 0, NULL);
    qp_status status = task_plan_make(call->operands[OPERAND_TASK], options, &plan, err);
    json_decref(options);
    if (status != QP_OK) return status;

    /* A job that starts on one CPU gets a full team, for the time when it is left alone. */
    qp_run_options run = call->options.run;
    self->share = run.threads;
    read_share(self);
    if (self->share > 1) run.threads = self->share;
    self->team = run.threads;
    run.progress = on_progress;
    run.progress_user = self;
    on_progress(self, "read", 0);

    status = task_run(&(task_call){&plan,
                                   &run,
                                   call->operands[OPERAND_INPUT],
                                   call->operands[OPERAND_ORIGINALS],
                                   {write_result, self},
                                   report},
                      err);
    if (status == QP_OK)
        self->write_error = files_publish(self->draft, self->draft_path, call->operands[OPERAND_RESULT]);
    if (self->write_error) return QP_FAIL(err, QP_ERR_IO, "cannot store the result: %s", strerror(self->write_error));
    if (status == QP_OK && !self->used_team) json_object_set_new(*report, "threads", json_integer(1));
    return status;
}

static exit_code run_worker(const invocation *call) {
    prctl(PR_SET_NAME, "quadpress-job"); /* or `top` shows "exe", after the link that it was started by */
    signal(SIGINT, SIG_IGN);             /* Ctrl-C reaches every process, and is for the server to act on */
    yield_to_server();
    attempt self = {.draft_path = call->operands[OPERAND_DRAFT], .draft = -1};
    json_t *report = NULL;
    qp_error err;
    const qp_status status = do_job(call, &self, &report, &err);
    const char *code = files_is_full(self.write_error) ? WORKER_DISK_FULL : qp_status_code(status);
    const bool sent =
        send_message(status == QP_OK ? json_pack("{s:O, s:I}", "report", report, "bytes", (json_int_t)self.result_bytes)
                                     : json_pack("{s:s, s:s}", "code", code, "detail", err.message));
    json_decref(report);
    return status == QP_OK && sent ? EXIT_DONE : EXIT_FAILED;
}

const command worker_command = {
    .name = "worker",
    .usage = "SERVER_PID TASK OPTIONS INPUT ORIGINALS DRAFT RESULT (started by `quadpress serve`)",
    .least_operands = OPERAND_COUNT,
    .most_operands = OPERAND_COUNT,
    .computes = true,
    .run = run_worker,
};
