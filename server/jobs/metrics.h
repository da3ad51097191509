/* What this node has done since it started. Lives on the loop. A zeroed one is ready. */
#ifndef QP_SERVER_JOBS_METRICS_H
#define QP_SERVER_JOBS_METRICS_H

#include "server/jobs/job.h"

#define HISTOGRAM_BUCKETS 12
#define METRICS_MAX_STAGES 24

/* The upper bounds, in seconds. */
extern const double histogram_bounds[HISTOGRAM_BUCKETS];

typedef struct histogram {
    uint64_t at_most[HISTOGRAM_BUCKETS], count;
    double sum;
} histogram;

typedef struct stage_times {
    char name[24];
    histogram seconds;
} stage_times;

typedef struct metrics {
    uint64_t accepted, reused, requeued, dropped, faults;
    uint64_t ended[JOB_STATE_COUNT];
    uint64_t input_bytes, result_bytes; /* of the jobs that are done */
    uint64_t saved_bytes;               /* by those whose result is a .qpz */
    histogram waits, runs;
    stage_times stages[METRICS_MAX_STAGES];
    size_t stage_count;
} metrics;

void histogram_add(histogram *self, double seconds);

void metrics_count_end(metrics *self, const job *ended);
/* Takes the "timing_ms" of a report. */
void metrics_count_stages(metrics *self, json_t *timing);

#endif
