/* quadpress serve */
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>

#include "core/base/error.h"
#include "proto/options.h"
#include "server/base/log.h"
#include "server/cli/arguments.h"
#include "server/http/address.h"
#include "server/http/server.h"

enum { FLAG_LISTEN, FLAG_DATA, FLAG_WORKERS, FLAG_MAX_UPLOAD, FLAG_NO_AUTH };

#define DEFAULT_LISTEN "127.0.0.1:8080"
#define DEFAULT_DATA "./quadpress-data"
#define DEFAULT_MAX_UPLOAD "2G"
#define CPUS_PER_WORKER 4U
#define MAX_WORKERS 1024

typedef struct serve_config {
    address listen;
    service_config service;
    uint64_t max_upload;
} serve_config;

/* ---- Settings ---- */

static const char *text_or(const setting *given, const char *fallback) {
    return given->text ? given->text : fallback;
}

static qp_status parse_size(const char *name, const char *text, uint64_t *out, qp_error *err) {
    static const char units[] = "KMGT";
    char digits[24];
    const size_t length = strspn(text, "0123456789");
    const char *unit = text[length] && !text[length + 1] ? strchr(units, text[length]) : NULL;
    const unsigned shift = unit ? 10 * (unsigned)(unit - units + 1) : 0;
    int64_t count = 0;
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    if ((text[length] && !unit) || qp_parse_integer(name, digits, 1, INT64_MAX >> shift, &count, NULL) != QP_OK)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "%s must be a number of bytes, such as 1000000, 500M or 2G, not '%.64s'",
                       name, text);
    *out = (uint64_t)count << shift;
    return QP_OK;
}

static unsigned cpus_shared_by(unsigned sharers) {
    cpu_set_t allowed;
    const unsigned cpus = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (unsigned)CPU_COUNT(&allowed) : 1;
    return sharers > 0 && cpus > sharers ? cpus / sharers : 1;
}

/* Whichever of the two is not given is chosen so that workers times threads fills the CPUs. */
static qp_status read_workers(const setting *given, unsigned threads, service_config *out, qp_error *err) {
    int64_t workers = cpus_shared_by(threads ? threads : CPUS_PER_WORKER);
    if (given->text) QP_TRY(qp_parse_integer(given->source, given->text, 0, MAX_WORKERS, &workers, err));
    out->workers = (unsigned)workers;
    out->threads = threads ? threads : cpus_shared_by(out->workers);
    return QP_OK;
}

static qp_status read_address(const setting *given, const setting *no_auth, address *out, qp_error *err) {
    bool open_to_all = false;
    if (no_auth->text) QP_TRY(qp_parse_switch(no_auth->source, no_auth->text, &open_to_all, err));
    QP_TRY(address_parse(given->source, text_or(given, DEFAULT_LISTEN), out, err));
    if (open_to_all || address_is_loopback(out)) return QP_OK;
    return QP_FAIL(err, QP_ERR_ARGUMENT,
                   "%s is not a loopback address, and whoever reaches the server can read and delete every job; "
                   "add --no-auth to listen there all the same",
                   given->text);
}

static qp_status read_config(const invocation *call, serve_config *out, qp_error *err) {
    const setting *given = call->settings, *max_upload = &given[FLAG_MAX_UPLOAD];
    out->service.data_folder = text_or(&given[FLAG_DATA], DEFAULT_DATA);
    QP_TRY(read_address(&given[FLAG_LISTEN], &given[FLAG_NO_AUTH], &out->listen, err));
    QP_TRY(read_workers(&given[FLAG_WORKERS], call->options.run.threads, &out->service, err));
    return parse_size(max_upload->source, text_or(max_upload, DEFAULT_MAX_UPLOAD), &out->max_upload, err);
}

/* ---- Serving ---- */

/* Everything that the loop may touch until its last turn. */
typedef struct node {
    uv_loop_t loop;
    uv_signal_t terminate, interrupt;
    service service;
    http_server http;
} node;

static void on_signal(uv_signal_t *handle, int signal_number) {
    log_event("stopping on %s", signal_number == SIGINT ? "SIGINT" : "SIGTERM");
    uv_stop(handle->loop);
}

/* An upload holds two descriptors, so the usual soft limit of 1024 would come before the connection limit. */
static void raise_file_limit(void) {
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

static bool serve_http(node *self, serve_config *config) {
    char where[ADDRESS_TEXT_SIZE];
    int fd = -1;
    qp_error err;
    const int error = address_listen(&config->listen, &fd);
    address_format(&config->listen, where);
    if (error || http_open(&self->http, &self->service, fd, config->max_upload, &err) != QP_OK) {
        log_message("cannot listen on %s: %s", where, error ? strerror(error) : err.message);
        return false;
    }
    log_event("quadpress " QP_VERSION " started: workers %u, threads %u, data in %s", config->service.workers,
              config->service.threads, config->service.data_folder);
    printf("listening on http://%s\n", where);
    if (fflush(stdout) != 0) clearerr(stdout); /* a server needs no standard output */
    service_start(&self->service);
    uv_run(&self->loop, UV_RUN_DEFAULT);
    http_close(&self->http);
    return true;
}

static bool serve_jobs(node *self, serve_config *config) {
    qp_error err;
    if (service_open(&self->service, &self->loop, &config->service, &err) != QP_OK) {
        log_message("cannot use the data folder %s: %s", config->service.data_folder, err.message);
        return false;
    }
    const bool served = serve_http(self, config);
    service_close(&self->service);
    return served;
}

static exit_code run_serve(const invocation *call) {
    serve_config config;
    qp_error err;
    if (read_config(call, &config, &err) != QP_OK) return usage_error(call->command, "%s", err.message);
    node self;
    const int error = uv_loop_init(&self.loop);
    if (error) {
        log_message("cannot start the event loop: %s", uv_strerror(error));
        return EXIT_FAILED;
    }
    raise_file_limit();
    signal(SIGPIPE, SIG_IGN);
    uv_signal_init(&self.loop, &self.terminate);
    uv_signal_init(&self.loop, &self.interrupt);
    uv_signal_start(&self.terminate, on_signal, SIGTERM);
    uv_signal_start(&self.interrupt, on_signal, SIGINT);

    const bool served = serve_jobs(&self, &config);

    uv_close((uv_handle_t *)&self.terminate, NULL);
    uv_close((uv_handle_t *)&self.interrupt, NULL);
    uv_run(&self.loop, UV_RUN_DEFAULT);
    uv_loop_close(&self.loop);
    return served ? EXIT_DONE : EXIT_FAILED;
}

const command serve_command = {
    .name = "serve",
    .usage = "[options]",
    .summary = "Run the HTTP job server",
    .flags =
        {
            [FLAG_LISTEN] = {"listen", "ADDR:PORT", "port 0 picks a free one (default " DEFAULT_LISTEN ")", 0},
            [FLAG_DATA] = {"data", "DIR", "the queue, uploads and results (default " DEFAULT_DATA ")", 0},
            [FLAG_WORKERS] = {"workers", "N", "jobs that run at once; 0 only queues (default: one per four CPUs)", 0},
            [FLAG_MAX_UPLOAD] = {"max-upload", "BYTES",
                                 "largest body; K, M, G or T may follow (default " DEFAULT_MAX_UPLOAD ")", 0},
            [FLAG_NO_AUTH] = {"no-auth", NULL, "allow an address beyond loopback, open to all who reach it", 0},
        },
    .reads_environment = true,
    .run = run_serve,
};
