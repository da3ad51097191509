/* quadpress serve */
#include <math.h>
#include <string.h>

#include "core/base/error.h"
#include "proto/options/options.h"
#include "server/base/log.h"
#include "server/base/machine.h"
#include "server/cli/arguments.h"
#include "server/node.h"

enum {
    FLAG_LISTEN,
    FLAG_DATA,
    FLAG_DATABASE,
    FLAG_WORKERS,
    FLAG_TOKEN_FILE,
    FLAG_NO_AUTH,
    FLAG_ALLOW_HOST,
    FLAG_TLS_CERT,
    FLAG_TLS_KEY,
    FLAG_MAX_UPLOAD,
    FLAG_MAX_QUEUE,
    FLAG_MIN_FREE,
    FLAG_JOB_TIMEOUT,
    FLAG_JOB_MEMORY,
    FLAG_KEEP_DAYS,
    FLAG_KEEP_ORIGINALS,
    FLAG_CLIENT_TIMEOUT,
    FLAG_LEASE,
    FLAG_RETRY_DELAY,
    FLAG_STOP_GRACE,
};

#define DEFAULT_LISTEN "127.0.0.1:8080"
#define DEFAULT_DATA "./quadpress-data"
#define DEFAULT_MAX_UPLOAD "2G"
#define DEFAULT_MAX_QUEUE "10000"
#define DEFAULT_MIN_FREE "256M"
#define DEFAULT_JOB_TIMEOUT "3600"
#define DEFAULT_KEEP_DAYS "30"
#define DEFAULT_KEEP_ORIGINALS "24"
#define DEFAULT_CLIENT_TIMEOUT "60"
#define DEFAULT_LEASE "30"
#define DEFAULT_RETRY_DELAY "1"
#define DEFAULT_STOP_GRACE "8"

#define MAX_WORKERS 1024
#define SECOND_MS 1000.0
#define HOUR_MS 3600000.0
#define DAY_MS 86400000.0
#define MOST_TIME_UNITS 1e6

/* ---- Values ---- */

static const char *text_or(const setting *given, const char *fallback) {
    return given->text ? given->text : fallback;
}

/* Without a text or a `fallback`, `out` stays as it is. */
static qp_status read_size(const setting *given, const char *fallback, int64_t least, uint64_t *out, qp_error *err) {
    static const char units[] = "KMGT";
    const char *text = text_or(given, fallback);
    if (!text) return QP_OK;
    char digits[24];
    const size_t length = strspn(text, "0123456789");
    const char *unit = text[length] && !text[length + 1] ? strchr(units, text[length]) : NULL;
    const unsigned shift = unit ? 10 * (unsigned)(unit - units + 1) : 0;
    int64_t count = 0;
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    if ((text[length] && !unit) || qp_parse_integer("", digits, least, INT64_MAX >> shift, &count, NULL) != QP_OK)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "%s must be a number of bytes, such as 1000000, 500M or 2G, not '%.64s'",
                       given->source, text);
    *out = (uint64_t)count << shift;
    return QP_OK;
}

static qp_status read_time(const setting *given, const char *fallback, double unit_ms, double least, int64_t *out_ms,
                           qp_error *err) {
    double units = 0;
    QP_TRY(qp_parse_number(given->source, text_or(given, fallback), &units, err));
    if (units < least || units > MOST_TIME_UNITS)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "%s must be from %g to %.0f, not '%s'", given->source, least,
                       MOST_TIME_UNITS, given->text);
    *out_ms = (int64_t)ceil(units * unit_ms);
    return QP_OK;
}

/* ---- Settings ---- */

static qp_status read_workers(const setting *given, job_settings *out, qp_error *err) {
    int64_t workers = out->threads ? out->cpus / out->threads : out->cpus;
    if (workers == 0) workers = 1;
    if (given->text) QP_TRY(qp_parse_integer(given->source, given->text, 0, MAX_WORKERS, &workers, err));
    out->workers = (unsigned)workers;
    return QP_OK;
}

/* The message leaves the text out, since that may hold a password. */
static qp_status read_database(const setting *given, job_settings *out, qp_error *err) {
    const char *url = out->database_url = given->text;
    if (!url || strncmp(url, "postgresql://", 13) == 0 || strncmp(url, "postgres://", 11) == 0) return QP_OK;
    return QP_FAIL(err, QP_ERR_ARGUMENT, "%s must start with postgresql://; leave it out for SQLite", given->source);
}

static qp_status read_job_settings(const invocation *call, job_settings *out, qp_error *err) {
    const setting *given = call->settings, *max_queue = &given[FLAG_MAX_QUEUE];
    const machine_limits machine = machine_find_limits();
    *out = (job_settings){.data_folder = text_or(&given[FLAG_DATA], DEFAULT_DATA),
                          .cpus = machine.cpus,
                          .threads = call->options.run.threads,
                          .job_memory = machine.memory / 10 * 8};
    QP_TRY(read_database(&given[FLAG_DATABASE], out, err));
    QP_TRY(read_workers(&given[FLAG_WORKERS], out, err));
    QP_TRY(
        qp_parse_integer(max_queue->source, text_or(max_queue, DEFAULT_MAX_QUEUE), 1, INT32_MAX, &out->max_queue, err));
    QP_TRY(read_size(&given[FLAG_MIN_FREE], DEFAULT_MIN_FREE, 0, &out->min_free, err));
    QP_TRY(read_size(&given[FLAG_JOB_MEMORY], NULL, 1, &out->job_memory, err));
    QP_TRY(read_time(&given[FLAG_JOB_TIMEOUT], DEFAULT_JOB_TIMEOUT, SECOND_MS, 0, &out->job_timeout_ms, err));
    QP_TRY(read_time(&given[FLAG_KEEP_DAYS], DEFAULT_KEEP_DAYS, DAY_MS, 0, &out->keep_ms, err));
    QP_TRY(read_time(&given[FLAG_KEEP_ORIGINALS], DEFAULT_KEEP_ORIGINALS, HOUR_MS, 0, &out->originals_ms, err));
    QP_TRY(read_time(&given[FLAG_LEASE], DEFAULT_LEASE, SECOND_MS, 0.5, &out->lease_ms, err));
    return read_time(&given[FLAG_RETRY_DELAY], DEFAULT_RETRY_DELAY, SECOND_MS, 0, &out->retry_ms, err);
}

static qp_status read_access(const setting *given, node_settings *out, qp_error *err) {
    const setting *listen = &given[FLAG_LISTEN], *no_auth = &given[FLAG_NO_AUTH], *tokens = &given[FLAG_TOKEN_FILE];
    bool open_to_all = false;
    if (no_auth->text) QP_TRY(qp_parse_switch(no_auth->source, no_auth->text, &open_to_all, err));
    QP_TRY(address_parse(listen->source, text_or(listen, DEFAULT_LISTEN), &out->listen, err));
    out->http.is_local = address_is_loopback(&out->listen);
    out->http.token_file = tokens->text;
    out->http.allowed_hosts = given[FLAG_ALLOW_HOST].text;
    if (open_to_all && tokens->text)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "%s and %s contradict each other", tokens->source, no_auth->source);
    if (open_to_all || tokens->text || out->http.is_local) return QP_OK;
    return QP_FAIL(err, QP_ERR_ARGUMENT,
                   "%s is not a loopback address, and whoever reaches the server could read and delete every job; "
                   "give --token-file, or add --no-auth to listen there all the same",
                   listen->text);
}

static qp_status read_settings(const invocation *call, node_settings *out, qp_error *err) {
    const setting *given = call->settings;
    *out = (node_settings){.http = {.tls_cert = given[FLAG_TLS_CERT].text, .tls_key = given[FLAG_TLS_KEY].text}};
    if (!out->http.tls_cert != !out->http.tls_key)
        return QP_FAIL(err, QP_ERR_ARGUMENT, "TLS needs both --tls-cert and --tls-key");
    QP_TRY(read_access(given, out, err));
    QP_TRY(read_job_settings(call, &out->jobs, err));
    QP_TRY(read_size(&given[FLAG_MAX_UPLOAD], DEFAULT_MAX_UPLOAD, 1, &out->http.max_upload, err));
    QP_TRY(read_time(&given[FLAG_CLIENT_TIMEOUT], DEFAULT_CLIENT_TIMEOUT, SECOND_MS, 0.5, &out->http.client_timeout_ms,
                     err));
    return read_time(&given[FLAG_STOP_GRACE], DEFAULT_STOP_GRACE, SECOND_MS, 0, &out->stop_grace_ms, err);
}

static exit_code run_serve(const invocation *call) {
    node_settings settings;
    qp_error err;
    if (read_settings(call, &settings, &err) != QP_OK) return usage_error(call->command, "%s", err.message);
    if (node_run(&settings, &err) == QP_OK) return EXIT_DONE;
    log_message("%s", err.message);
    return EXIT_FAILED;
}

#define OR(value) " (default " value ")"

const command serve_command = {
    .name = "serve",
    .usage = "[options]",
    .summary = "Run the HTTP job server",
    .flags =
        {
            [FLAG_LISTEN] = {"listen", "ADDR:PORT", "port 0 picks a free one" OR(DEFAULT_LISTEN), 0},
            [FLAG_DATA] = {"data", "DIR", "uploads and results" OR(DEFAULT_DATA), 0},
            [FLAG_DATABASE] = {"database", "URL", "postgresql://..., for many nodes (default: SQLite in DIR)", 0},
            [FLAG_WORKERS] = {"workers", "N", "jobs that run at once; 0 only queues (default: one for each CPU)", 0},
            [FLAG_TOKEN_FILE] = {"token-file", "FILE", "bearer tokens, one a line; SIGHUP reads it again", 0},
            [FLAG_NO_AUTH] = {"no-auth", NULL, "allow an address beyond loopback, open to all who reach it", 0},
            [FLAG_ALLOW_HOST] = {"allow-host", "NAME,...", "the server's host names, when it has no tokens", 0},
            [FLAG_TLS_CERT] = {"tls-cert", "FILE", "serve HTTPS with this chain of certificates, in PEM", 0},
            [FLAG_TLS_KEY] = {"tls-key", "FILE", "its private key", 0},
            [FLAG_MAX_UPLOAD] = {"max-upload", "BYTES", "largest body; K, M, G or T may follow" OR(DEFAULT_MAX_UPLOAD),
                                 0},
            [FLAG_MAX_QUEUE] = {"max-queue", "N", "most jobs that wait" OR(DEFAULT_MAX_QUEUE), 0},
            [FLAG_MIN_FREE] = {"min-free", "BYTES", "room on the disk that uploads must leave" OR(DEFAULT_MIN_FREE), 0},
            [FLAG_JOB_TIMEOUT] = {"job-timeout", "S", "seconds for a job; 0 is no limit" OR(DEFAULT_JOB_TIMEOUT), 0},
            [FLAG_JOB_MEMORY] = {"job-memory", "BYTES", "memory for a job (default: 80% of the node's)", 0},
            [FLAG_KEEP_DAYS] = {"keep-days", "N", "how long an ended job stays; 0 is for ever" OR(DEFAULT_KEEP_DAYS),
                                0},
            [FLAG_KEEP_ORIGINALS] = {"keep-originals", "HOURS",
                                     "keep inputs for previews, while there is room (default " DEFAULT_KEEP_ORIGINALS
                                     ")",
                                     0},
            [FLAG_CLIENT_TIMEOUT] = {"client-timeout", "S", "seconds for a stalled client" OR(DEFAULT_CLIENT_TIMEOUT),
                                     0},
            [FLAG_LEASE] = {"lease", "S", "seconds until a silent node loses its jobs" OR(DEFAULT_LEASE), 0},
            [FLAG_RETRY_DELAY] = {"retry-delay", "S", "seconds before a second attempt" OR(DEFAULT_RETRY_DELAY), 0},
            [FLAG_STOP_GRACE] = {"stop-grace", "S", "seconds for jobs to finish after SIGTERM" OR(DEFAULT_STOP_GRACE),
                                 0},
        },
    .reads_environment = true,
    .run = run_serve,
};
