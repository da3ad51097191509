/* quadpress worker: one job of a server, in its own process. server/jobs/worker.h describes the exchange. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "core/base/error.h"
#include "proto/options.h"
#include "server/base/files.h"
#include "server/cli/command.h"
#include "server/cli/compress.h"

enum { OPERAND_SERVER, OPERAND_INPUT, OPERAND_RESULT, OPERAND_OPTIONS, OPERAND_COUNT };

typedef struct last_progress {
    const char *stage;
    int percent;
} last_progress;

/* Takes over `message`. */
static bool send_message(json_t *message) {
    const bool sent = json_dumpf(message, stdout, JSON_ONE_LINE) == 0 && putchar('\n') != EOF && fflush(stdout) == 0;
    json_decref(message);
    return sent;
}

static bool send_progress(void *user, const char *stage, double fraction) {
    last_progress *last = user;
    const int percent = (int)(fraction * 100);
    if (stage == last->stage && percent == last->percent) return true;
    *last = (last_progress){stage, percent};
    return send_message(json_pack("{s:s, s:f}", "stage", stage, "fraction", percent / 100.0));
}

/* The server may have died before the request to the kernel, hence the look at the parent after it. */
static qp_status die_with_server(const char *server_pid, qp_error *err) {
    int64_t pid = 0;
    QP_TRY(qp_parse_integer("the server's process id", server_pid, 1, INT32_MAX, &pid, err));
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0)
        return QP_FAIL(err, QP_ERR_IO, "cannot tie the worker to its server: %s", strerror(errno));
    return getppid() == pid ? QP_OK : QP_FAIL(err, QP_ERR_CANCELLED, "the server is gone");
}

static qp_status apply_options(json_t *texts, qp_encode_options *options, qp_error *err) {
    if (!json_is_object(texts)) return QP_FAIL(err, QP_ERR_ARGUMENT, "the job's options are not a JSON object");
    for (void *entry = json_object_iter(texts); entry; entry = json_object_iter_next(texts, entry)) {
        const char *name = json_object_iter_key(entry);
        const qp_option *option = qp_option_find(name);
        if (!option) return QP_FAIL(err, QP_ERR_UNSUPPORTED, "this quadpress has no option '%.64s'", name);
        QP_TRY(qp_option_set(option, json_string_value(json_object_iter_value(entry)), options, err));
    }
    return QP_OK;
}

/* No rename is needed: the name is this claim's alone, and nobody reads it until the server commits the job. */
static qp_status store_result(const char *path, const qp_buffer *qpz, qp_error *err) {
    const int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    int error = fd < 0 ? errno : files_write_all(fd, qpz->data, qpz->size);
    if (!error)
        error = files_sync_and_close(fd, path);
    else if (fd >= 0)
        close(fd);
    return error ? QP_FAIL(err, QP_ERR_IO, "cannot store the result: %s", strerror(error)) : QP_OK;
}

static qp_status do_job(const invocation *call, json_t **report, qp_error *err) {
    QP_TRY(die_with_server(call->operands[OPERAND_SERVER], err));
    last_progress last = {0};
    qp_encode_options options = {.run = call->options.run};
    options.run.progress = send_progress;
    options.run.progress_user = &last;
    json_t *texts = json_loads(call->operands[OPERAND_OPTIONS], 0, NULL);
    qp_status status = apply_options(texts, &options, err);
    json_decref(texts);
    if (status != QP_OK) return status;

    qp_buffer qpz = {0};
    QP_TRY(compress_file(call->operands[OPERAND_INPUT], false, &options, &qpz, report, err));
    status = store_result(call->operands[OPERAND_RESULT], &qpz, err);
    qp_buffer_release(&qpz);
    return status;
}

static exit_code run_worker(const invocation *call) {
    prctl(PR_SET_NAME, "quadpress-job"); /* or `top` shows "exe", after the link that it was started by */
    json_t *report = NULL;
    qp_error err;
    const qp_status status = do_job(call, &report, &err);
    const bool sent =
        send_message(status == QP_OK ? json_pack("{s:O}", "report", report)
                                     : json_pack("{s:s, s:s}", "code", qp_status_code(status), "detail", err.message));
    json_decref(report);
    return status == QP_OK && sent ? EXIT_DONE : EXIT_FAILED;
}

const command worker_command = {
    .name = "worker",
    .usage = "SERVER_PID INPUT RESULT OPTIONS (started by `quadpress serve`)",
    .least_operands = OPERAND_COUNT,
    .most_operands = OPERAND_COUNT,
    .computes = true,
    .run = run_worker,
};
