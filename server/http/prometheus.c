#include "server/http/prometheus.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "proto/quadpress.h"
#include "server/base/machine.h"

static void declare(FILE *out, const char *type, const char *name, const char *help) {
    fprintf(out, "# HELP quadpress_%s %s\n# TYPE quadpress_%s %s\n", name, help, name, type);
}

static void put_counter(FILE *out, const char *name, uint64_t value, const char *help) {
    declare(out, "counter", name, help);
    fprintf(out, "quadpress_%s %" PRIu64 "\n", name, value);
}

static void put_gauge(FILE *out, const char *name, double value, const char *help) {
    declare(out, "gauge", name, help);
    fprintf(out, "quadpress_%s %.15g\n", name, value);
}

/* `label` is empty, or like a="b". */
static void put_histogram(FILE *out, const char *name, const char *label, const histogram *seen) {
    const char *comma = *label ? "," : "", *open = *label ? "{" : "", *close = *label ? "}" : "";
    for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++)
        fprintf(out, "quadpress_%s_bucket{%s%sle=\"%g\"} %" PRIu64 "\n", name, label, comma, histogram_bounds[i],
                seen->at_most[i]);
    fprintf(out, "quadpress_%s_bucket{%s%sle=\"+Inf\"} %" PRIu64 "\n", name, label, comma, seen->count);
    fprintf(out, "quadpress_%s_sum%s%s%s %.6f\n", name, open, label, close, seen->sum);
    fprintf(out, "quadpress_%s_count%s%s%s %" PRIu64 "\n", name, open, label, close, seen->count);
}

static void put_queue(FILE *out, const queue_depth *depth) {
    put_gauge(out, "database_up", depth != NULL, "Whether the database answered this scrape.");
    if (!depth) return;
    put_gauge(out, "jobs_queued", (double)depth->queued, "Jobs that wait, in the whole farm.");
    put_gauge(out, "jobs_running", (double)depth->running, "Jobs that run, in the whole farm.");
    put_gauge(out, "oldest_wait_seconds", (double)depth->oldest_wait_ms / 1000, "Age of the oldest job that waits.");
}

static void put_counts(FILE *out, const metrics *seen) {
    put_counter(out, "jobs_accepted_total", seen->accepted, "Jobs posted to this node.");
    declare(out, "counter", "jobs_ended_total", "Jobs that this node ended.");
    for (job_state state = JOB_DONE; state <= JOB_CANCELLED; state++)
        fprintf(out, "quadpress_jobs_ended_total{state=\"%s\"} %" PRIu64 "\n", job_state_name(state),
                seen->ended[state]);
    put_counter(out, "jobs_reused_total", seen->reused, "Jobs that were given an earlier job's result.");
    put_counter(out, "jobs_requeued_total", seen->requeued, "Attempts after which the job was queued again.");
    put_counter(out, "attempts_dropped_total", seen->dropped, "Attempts whose job was cancelled or given to another.");
    put_counter(out, "faults_total", seen->faults, "Failed calls to the database or the disk.");
    put_counter(out, "input_bytes_total", seen->input_bytes, "Inputs of the jobs that are done.");
    put_counter(out, "result_bytes_total", seen->result_bytes, "Results of the jobs that are done.");
    put_counter(out, "saved_bytes_total", seen->saved_bytes, "Inputs less results, of the jobs that compressed.");
}

static void put_times(FILE *out, const metrics *seen) {
    declare(out, "histogram", "job_wait_seconds", "From acceptance to the first start.");
    put_histogram(out, "job_wait_seconds", "", &seen->waits);
    declare(out, "histogram", "job_run_seconds", "The life of each worker process.");
    put_histogram(out, "job_run_seconds", "", &seen->runs);
    declare(out, "histogram", "stage_seconds", "The stages of a job, as its report times them.");
    for (size_t i = 0; i < seen->stage_count; i++) {
        char label[sizeof seen->stages->name + 16];
        snprintf(label, sizeof label, "stage=\"%s\"", seen->stages[i].name);
        put_histogram(out, "stage_seconds", label, &seen->stages[i].seconds);
    }
}

static void put_node(FILE *out, const http_server *server) {
    const job_settings *settings = &server->service->backend.settings;
    declare(out, "gauge", "build_info", "The program's version.");
    fputs("quadpress_build_info{version=\"" QP_VERSION "\"} 1\n", out);
    put_gauge(out, "cpus", settings->cpus, "CPUs that this node may use.");
    put_gauge(out, "workers", settings->workers, "Jobs that this node may run at once.");
    put_gauge(out, "workers_busy", runner_working_slots(server->service->runner), "Jobs that this node runs.");
    put_gauge(out, "resident_bytes", (double)machine_resident_bytes((int)getpid()),
              "The server's memory, less workers.");
    put_gauge(out, "uploads", (double)server->uploads, "Uploads in progress.");
    put_gauge(out, "waiters", (double)server->waiters.count, "Requests that wait for a job to end.");
    declare(out, "counter", "http_responses_total", "Answers, by status.");
    for (unsigned status = MHD_HTTP_OK; status < HTTP_STATUS_LIMIT; status++)
        if (server->replies[status])
            fprintf(out, "quadpress_http_responses_total{status=\"%u\"} %" PRIu64 "\n", status,
                    server->replies[status]);
}

char *prometheus_text(const http_server *server, const queue_depth *depth, size_t *size) {
    char *text = NULL;
    FILE *out = open_memstream(&text, size);
    if (!out) return NULL;
    put_queue(out, depth);
    put_counts(out, &server->service->backend.metrics);
    put_times(out, &server->service->backend.metrics);
    put_node(out, server);
    const bool failed = ferror(out);
    if (fclose(out) == 0 && !failed) return text;
    free(text);
    return NULL;
}
