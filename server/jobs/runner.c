#include "server/jobs/runner.h"

#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "server/base/log.h"
#include "server/jobs/leases.h"
#include "server/jobs/task.h"
#include "server/jobs/worker.h"

#define TICK_MS 500
#define TICKS_PER_LEASE 8

/* A slot goes round these in order. UNRECORDED is the wait before another try at RECORDING. */
typedef enum slot_state { SLOT_FREE, SLOT_CLAIMING, SLOT_WORKING, SLOT_RECORDING, SLOT_UNRECORDED } slot_state;

typedef struct slot {
    runner *owner;
    slot_state state;
    job job; /* the lane's while claiming; while recording, nobody changes it */
    lease lease;
    worker worker;
    retry_plan plan;
    lane_task task;
    queue_result result;
    qp_error error;
} slot;

struct runner {
    backend *backend;
    lease_keeper leases;
    uv_timer_t tick;
    bool may_have_work;
    bool resting;      /* after a fault, until the next tick */
    bool heard_cancel; /* while claiming: it may be of the very job that was claimed */
    bool draining, closing;
    unsigned slot_count;
    slot slots[];
};

static void claim_next(runner *self);

static unsigned count_slots(const runner *self, slot_state state) {
    unsigned count = 0;
    for (unsigned i = 0; i < self->slot_count; i++) count += self->slots[i].state == state;
    return count;
}

/* A slot between two jobs keeps its share, or the others would spread out only to shrink again. */
static void share_out_cpus(runner *self) {
    const job_settings *settings = &self->backend->settings;
    const unsigned busy = runner_busy_slots(self);
    if (settings->threads || busy == 0) return;
    const unsigned share = settings->cpus > busy ? settings->cpus / busy : 1;
    for (unsigned i = 0; i < self->slot_count; i++) worker_set_share(&self->slots[i].worker, share);
}

static void free_slot(slot *held) {
    runner *self = held->owner;
    leases_drop(&self->leases, &held->lease);
    job_release(&held->job);
    held->state = SLOT_FREE;
    claim_next(self);
    if (count_slots(self, SLOT_CLAIMING) == 0) share_out_cpus(self);
}

/* ---- Recording how an attempt ended ---- */

static void record_on_lane(void *user, void *db) {
    slot *held = user;
    const retry_plan *plan = &held->plan;
    held->result = plan->requeue ? queue_requeue(db, &held->job, plan->refund, plan->delay_ms, &held->error)
                                 : queue_finish(db, &held->job, &held->error);
}

static void follow_up(slot *held) {
    backend *back = held->owner->backend;
    job *ended = &held->job;
    if (held->result == QUEUE_MISS || !ended->outcome.report) {
        backend_discard(back, ended, FILE_DRAFT, -1);
        backend_discard(back, ended, FILE_RESULT, -1);
    }
    if (held->result == QUEUE_MISS) {
        LOG_INFO("attempt_dropped", TEXT_FIELD("job", ended->id.text), NUMBER_FIELD("attempt", ended->attempts));
        back->metrics.dropped++;
    } else if (held->plan.requeue) {
        backend_job_requeued(back, ended);
    } else {
        ended->state = ended->outcome.report ? JOB_DONE : JOB_FAILED;
        backend_job_ended(back, ended);
    }
}

static void on_recorded(void *user) {
    slot *held = user;
    if (held->result == QUEUE_FAULT) {
        backend_fault(held->owner->backend, "record", &held->error);
        held->state = SLOT_UNRECORDED;
        /* The job stays marked as running, and is recovered like that of a server that died. */
        if (held->owner->closing) free_slot(held);
        return;
    }
    leases_drop(&held->owner->leases, &held->lease);
    follow_up(held);
    free_slot(held);
}

static void record(slot *held) {
    held->state = SLOT_RECORDING;
    lane_submit(&held->owner->backend->leases, &held->task, record_on_lane, on_recorded, held);
}

static void on_attempt_end(void *user, attempt_end end) {
    slot *held = user;
    runner *self = held->owner;
    if (end == ATTEMPT_HINDERED) self->resting = true;
    /* A signal to stop may have gone to the whole process group. */
    if (end == ATTEMPT_FAULTED && self->draining && held->worker.process.exit_signal == SIGTERM)
        end = ATTEMPT_WITHDRAWN;
    held->plan = retry_decide(&held->job, end, self->backend->settings.retry_ms);
    record(held);
}

static void record_again(runner *self) {
    for (unsigned i = 0; i < self->slot_count; i++)
        if (self->slots[i].state == SLOT_UNRECORDED) record(&self->slots[i]);
}

/* ---- Claiming ---- */

/* A node that has lost the folder would fail every job of the farm, one after another. */
static void claim_on_lane(void *user, void *db) {
    slot *held = user;
    const backend *back = held->owner->backend;
    const claimant who = {.node = back->node, .tasks = TASK_CHOICES, .lease_ms = back->settings.lease_ms};
    const int error = storage_check(&back->files);
    if (error) qp_error_set(&held->error, QP_ERR_IO, "cannot use the data folder: %s", strerror(error));
    held->result = error ? QUEUE_FAULT : queue_claim(db, &who, &held->job, &held->error);
    if (held->result != QUEUE_OK) return;
    held->job.outcome = (job_outcome){0};
    storage_reuse_result(&back->files, db, &held->job); /* the same work may have been done meanwhile */
}

static void on_lease_lost(void *user) {
    worker_kill(&((slot *)user)->worker);
}

static void begin_attempt(slot *held) {
    runner *self = held->owner;
    job *claimed = &held->job;
    if (claimed->claim == 1)
        histogram_add(&self->backend->metrics.waits, (double)(claimed->started - claimed->created) / 1000);
    held->lease = (lease){.job = claimed, .on_lost = on_lease_lost, .user = held};
    leases_hold(&self->leases, &held->lease);
    if (claimed->outcome.report || self->draining) {
        on_attempt_end(held, claimed->outcome.report ? ATTEMPT_SETTLED : ATTEMPT_WITHDRAWN);
        return;
    }
    held->state = SLOT_WORKING;
    worker_start(&held->worker, self->backend, claimed, on_attempt_end, held);
    share_out_cpus(self);
    if (self->heard_cancel) leases_verify(&self->leases, &claimed->id);
}

static void on_claimed(void *user) {
    slot *held = user;
    runner *self = held->owner;
    if (held->result == QUEUE_FAULT) {
        backend_fault(self->backend, "claim", &held->error);
        self->resting = true;
    }
    if (held->result != QUEUE_OK) {
        free_slot(held);
        return;
    }
    begin_attempt(held);
    self->may_have_work = true;
    claim_next(self);
}

/* One claim at a time. The hint is cleared before it, not after a miss, so that a job added meanwhile is not
 * overlooked. */
static void claim_next(runner *self) {
    if (!self->may_have_work || self->draining || self->resting || count_slots(self, SLOT_CLAIMING) > 0) return;
    for (unsigned i = 0; i < self->slot_count; i++) {
        slot *candidate = &self->slots[i];
        if (candidate->state != SLOT_FREE) continue;
        self->may_have_work = self->heard_cancel = false;
        candidate->state = SLOT_CLAIMING;
        lane_submit(&self->backend->leases, &candidate->task, claim_on_lane, on_claimed, candidate);
        return;
    }
}

/* Hints can be lost, and none comes when a delay has passed. */
static void on_tick(uv_timer_t *timer) {
    runner *self = timer->data;
    record_again(self);
    leases_tend(&self->leases);
    self->resting = false;
    self->may_have_work = true;
    claim_next(self);
}

/* ---- The interface ---- */

runner *runner_create(backend *back) {
    const job_settings *settings = &back->settings;
    runner *self = calloc(1, sizeof *self + settings->workers * sizeof(slot));
    if (!self) return NULL;
    self->backend = back;
    self->slot_count = settings->workers;
    for (unsigned i = 0; i < self->slot_count; i++) self->slots[i].owner = self;
    leases_open(&self->leases, back);
    uv_timer_init(back->loop, &self->tick);
    self->tick.data = self;
    const int64_t by_lease_ms = settings->lease_ms / TICKS_PER_LEASE;
    uv_timer_start(&self->tick, on_tick, 0, (uint64_t)(by_lease_ms < TICK_MS ? by_lease_ms : TICK_MS));
    return self;
}

void runner_hear(runner *self, const job_id *id, job_state state) {
    self->heard_cancel |= state == JOB_CANCELLED;
    if (id && state != JOB_DONE) leases_verify(&self->leases, id);
    if (id && state != JOB_QUEUED) return;
    self->may_have_work = true;
    claim_next(self);
}

void runner_fill_progress(const runner *self, job *target) {
    for (unsigned i = 0; target->state == JOB_RUNNING && i < self->slot_count; i++) {
        const slot *held = &self->slots[i];
        if (held->state > SLOT_CLAIMING && job_id_equal(&held->job.id, &target->id) && held->job.claim == target->claim)
            target->progress = held->job.progress;
    }
}

unsigned runner_busy_slots(const runner *self) {
    return self->slot_count - count_slots(self, SLOT_FREE);
}

unsigned runner_working_slots(const runner *self) {
    return count_slots(self, SLOT_WORKING);
}

void runner_drain(runner *self) {
    self->draining = true;
}

static void free_runner(uv_handle_t *timer) {
    free(timer->data);
}

void runner_close(runner *self) {
    self->draining = self->closing = true;
    uv_timer_stop(&self->tick);
    for (unsigned i = 0; i < self->slot_count; i++) worker_kill(&self->slots[i].worker);
    record_again(self);
    while (runner_busy_slots(self) > 0 || self->leases.busy) uv_run(self->backend->loop, UV_RUN_ONCE);
    uv_close((uv_handle_t *)&self->tick, free_runner);
}
