#include "server/jobs/runner.h"

#include <stdlib.h>

#include "server/base/log.h"
#include "server/jobs/worker.h"

#define RETRY_MS 1000

/* A slot goes round these in order. UNRECORDED is the wait before another try at RECORDING. */
typedef enum slot_state { SLOT_FREE, SLOT_CLAIMING, SLOT_WORKING, SLOT_RECORDING, SLOT_UNRECORDED } slot_state;

typedef struct slot {
    runner *owner;
    slot_state state;
    job job;
    worker worker;
    bool requeue, refund; /* what to record, unless it is the job's outcome */
    lane_task task;
    queue_result result;
    qp_error error;
} slot;

struct runner {
    runner_config config;
    uv_timer_t retry; /* while it runs, nothing is claimed */
    bool may_have_work, stopping;
    slot slots[];
};

static void claim_next(runner *self);
static void record(slot *held);

static void free_slot(slot *held) {
    job_release(&held->job);
    held->state = SLOT_FREE;
    claim_next(held->owner);
}

/* ---- Faults of the database or the system ---- */

static void on_retry(uv_timer_t *timer) {
    runner *self = timer->data;
    for (unsigned i = 0; i < self->config.workers; i++)
        if (self->slots[i].state == SLOT_UNRECORDED) record(&self->slots[i]);
    runner_wake(self);
}

static void retry_later(runner *self) {
    if (!self->stopping) uv_timer_start(&self->retry, on_retry, RETRY_MS, 0);
}

/* ---- Recording how an attempt ended ---- */

static void record_on_lane(void *user) {
    slot *held = user;
    queue *jobs = held->owner->config.jobs;
    const job *ended = &held->job;
    held->result = held->requeue ? jobs->requeue(jobs, &ended->id, ended->claim, held->refund, &held->error)
                                 : jobs->finish(jobs, &ended->id, ended->claim, &ended->outcome, &held->error);
}

static void announce_end(const runner_config *config, const job *ended) {
    if (ended->outcome.report)
        log_event("job %s done", ended->id.text);
    else
        log_event("job %s failed: %s: %s", ended->id.text, ended->outcome.error_code, ended->outcome.error_detail);
    storage_discard_input(config->files, config->loop, &ended->id);
    config->on_ended(config->user, &ended->id);
}

static void on_recorded(void *user) {
    slot *held = user;
    runner *self = held->owner;
    const job *ended = &held->job;
    if (held->result == QUEUE_FAULT) {
        log_event("job %s: cannot record its end: %s", ended->id.text, held->error.message);
        held->state = SLOT_UNRECORDED;
        retry_later(self);
        /* The job stays marked as running, so the next start recovers it. */
        if (self->stopping) free_slot(held);
        return;
    }
    const bool finished = held->result == QUEUE_OK && !held->requeue;
    if (!finished || !ended->outcome.report)
        storage_discard_result(self->config.files, self->config.loop, &ended->id, ended->claim);
    if (finished) announce_end(&self->config, ended);
    if (held->result == QUEUE_OK && held->requeue) {
        log_event("job %s requeued", ended->id.text);
        self->may_have_work = true;
    }
    free_slot(held);
}

static void record(slot *held) {
    held->state = SLOT_RECORDING;
    lane_submit(held->owner->config.database, &held->task, record_on_lane, on_recorded, held);
}

static void on_worker_end(void *user, worker_end end) {
    slot *held = user;
    held->requeue = end != WORKER_FINISHED;
    held->refund = end == WORKER_NOT_STARTED || held->owner->stopping;
    if (end == WORKER_NOT_STARTED) retry_later(held->owner);
    if (held->requeue && !held->refund && held->job.attempts >= JOB_MAX_ATTEMPTS) {
        held->requeue = false;
        job_outcome_fail(&held->job.outcome, "too_many_attempts",
                         "the worker was told to stop, on the last of %d attempts", JOB_MAX_ATTEMPTS);
    }
    record(held);
}

/* ---- Claiming ---- */

static void claim_on_lane(void *user) {
    slot *held = user;
    queue *jobs = held->owner->config.jobs;
    held->result = jobs->claim(jobs, &held->job, &held->error);
}

static void on_claimed(void *user) {
    slot *held = user;
    runner *self = held->owner;
    if (held->result == QUEUE_FAULT) {
        log_event("cannot claim a job: %s", held->error.message);
        retry_later(self);
    }
    if (held->result != QUEUE_OK) {
        free_slot(held);
    } else if (self->stopping) {
        on_worker_end(held, WORKER_NOT_STARTED);
    } else {
        held->state = SLOT_WORKING;
        worker_start(&held->worker, self->config.loop, self->config.files, self->config.threads, &held->job,
                     on_worker_end, held);
        runner_wake(self);
    }
}

/* The hint is cleared before the claim, not after a miss, so that a job added meanwhile is not overlooked. */
static void claim_next(runner *self) {
    if (!self->may_have_work || self->stopping || uv_is_active((uv_handle_t *)&self->retry)) return;
    for (unsigned i = 0; i < self->config.workers; i++) {
        slot *candidate = &self->slots[i];
        if (candidate->state != SLOT_FREE) continue;
        self->may_have_work = false;
        candidate->state = SLOT_CLAIMING;
        lane_submit(self->config.database, &candidate->task, claim_on_lane, on_claimed, candidate);
        return;
    }
}

/* ---- The interface ---- */

runner *runner_create(const runner_config *config) {
    runner *self = calloc(1, sizeof *self + config->workers * sizeof(slot));
    if (!self) return NULL;
    self->config = *config;
    for (unsigned i = 0; i < config->workers; i++) self->slots[i].owner = self;
    uv_timer_init(config->loop, &self->retry);
    self->retry.data = self;
    return self;
}

void runner_wake(runner *self) {
    self->may_have_work = true;
    claim_next(self);
}

/* While a slot is claiming, its job belongs to the lane's thread. */
static bool holds(const slot *candidate, const job_id *id) {
    return candidate->state != SLOT_FREE && candidate->state != SLOT_CLAIMING && job_id_equal(&candidate->job.id, id);
}

void runner_fill_progress(const runner *self, job *target) {
    if (target->state != JOB_RUNNING) return;
    for (unsigned i = 0; i < self->config.workers; i++)
        if (holds(&self->slots[i], &target->id)) target->progress = self->slots[i].job.progress;
}

void runner_kill(runner *self, const job_id *id) {
    for (unsigned i = 0; i < self->config.workers; i++)
        if (holds(&self->slots[i], id)) worker_kill(&self->slots[i].worker);
}

void runner_stop(runner *self) {
    self->stopping = true;
    uv_timer_stop(&self->retry);
    for (unsigned i = 0; i < self->config.workers; i++) {
        worker_kill(&self->slots[i].worker);
        if (self->slots[i].state == SLOT_UNRECORDED) record(&self->slots[i]);
    }
}

bool runner_is_busy(const runner *self) {
    for (unsigned i = 0; i < self->config.workers; i++)
        if (self->slots[i].state != SLOT_FREE) return true;
    return false;
}

static void free_runner(uv_handle_t *timer) {
    free(timer->data);
}

void runner_close(runner *self) {
    uv_close((uv_handle_t *)&self->retry, free_runner);
}
