#include "server/jobs/metrics.h"

#include <string.h>

const double histogram_bounds[HISTOGRAM_BUCKETS] = {0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3600};

void histogram_add(histogram *self, double seconds) {
    for (size_t i = 0; i < HISTOGRAM_BUCKETS; i++) self->at_most[i] += seconds <= histogram_bounds[i];
    self->count++;
    self->sum += seconds;
}

void metrics_count_end(metrics *self, const job *ended) {
    self->ended[ended->state]++;
    if (ended->state != JOB_DONE) return;
    const int64_t saved = ended->input_bytes - ended->outcome.result_bytes;
    self->reused += ended->outcome.reused_from.text[0] != '\0';
    self->input_bytes += (uint64_t)ended->input_bytes;
    self->result_bytes += (uint64_t)ended->outcome.result_bytes;
    if (saved > 0 && strcmp(ended->result_format, "qpz") == 0) self->saved_bytes += (uint64_t)saved;
}

/* NULL for a name that would not make a plain label, or when the table is full. */
static stage_times *find_stage(metrics *self, const char *name) {
    for (size_t i = 0; i < self->stage_count; i++)
        if (strcmp(self->stages[i].name, name) == 0) return &self->stages[i];
    const size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyz_");
    if (name[length] || length >= sizeof self->stages->name || self->stage_count == METRICS_MAX_STAGES) return NULL;
    stage_times *fresh = &self->stages[self->stage_count++];
    memcpy(fresh->name, name, length + 1);
    return fresh;
}

void metrics_count_stages(metrics *self, json_t *timing) {
    for (void *entry = json_object_iter(timing); entry; entry = json_object_iter_next(timing, entry)) {
        const char *name = json_object_iter_key(entry);
        stage_times *stage = strcmp(name, "total") == 0 ? NULL : find_stage(self, name);
        if (stage) histogram_add(&stage->seconds, json_number_value(json_object_iter_value(entry)) / 1000);
    }
}
