#include "server/jobs/leases.h"

#include <stdlib.h>
#include <string.h>

/* While the database was away, no node could renew. Each gets this long to do so before its jobs are taken. */
static void hold_off_recovery(lease_keeper *self) {
    self->recover_at = uv_now(self->backend->loop) + (uint64_t)self->backend->settings.lease_ms / 2;
}

static uint64_t next_renewal(const lease_keeper *self) {
    return uv_now(self->backend->loop) + (uint64_t)self->backend->settings.lease_ms / 4;
}

void leases_open(lease_keeper *self, backend *back) {
    *self = (lease_keeper){.backend = back};
    hold_off_recovery(self);
}

void leases_hold(lease_keeper *self, lease *fresh) {
    fresh->renew_at = next_renewal(self);
    fresh->stored = fresh->job->progress;
    fresh->next = self->first;
    self->first = fresh;
}

void leases_drop(lease_keeper *self, lease *held) {
    lease **link = &self->first;
    while (*link && *link != held) link = &(*link)->next;
    if (*link) *link = held->next;
}

static lease *find(const lease_keeper *self, const job *wanted) {
    lease *held = self->first;
    while (held && !(job_id_equal(&held->job->id, &wanted->id) && held->job->claim == wanted->claim)) held = held->next;
    return held;
}

static void tend_on_lane(void *user, void *db) {
    lease_keeper *self = user;
    self->failed = false;
    for (size_t i = 0; i < self->renewals.count && !self->failed; i++) {
        renewal *each = &self->renewals.items[i];
        each->result = queue_renew(db, &each->job, self->backend->settings.lease_ms, &self->error);
        self->failed = each->result == QUEUE_FAULT;
    }
    if (self->failed) return;
    /* Even without recovering, the round must show whether the database is there. */
    const recovery lapsed = {.spared = self->spared.items, .spared_count = self->spared.count};
    const queue_result result = self->recovers ? queue_recover(db, lapsed, &self->recovered, &self->error)
                                               : queue_get_folder(db, &(job_id){0}, &self->error);
    self->failed = result == QUEUE_FAULT;
}

static void take_renewal(lease_keeper *self, const renewal *made) {
    lease *held = find(self, &made->job);
    if (!held) return;
    if (made->result == QUEUE_FAULT) held->renew_at = 0;
    if (made->result == QUEUE_OK) held->stored = made->job.progress;
    if (made->result == QUEUE_MISS) held->on_lost(held->user);
}

static void on_tended(void *user) {
    lease_keeper *self = user;
    if (self->failed) {
        backend_fault(self->backend, "renew", &self->error);
        hold_off_recovery(self);
    }
    for (size_t i = 0; i < self->renewals.count; i++) take_renewal(self, &self->renewals.items[i]);
    for (size_t i = 0; i < self->recovered.count; i++) backend_job_recovered(self->backend, &self->recovered.items[i]);
    job_list_release(&self->recovered);
    free(self->renewals.items);
    memset(&self->renewals, 0, sizeof self->renewals);
    free(self->spared.items);
    memset(&self->spared, 0, sizeof self->spared);
    self->busy = false;
    if (self->again) leases_tend(self);
}

/* Only other nodes need the progress from the database. */
static bool is_due(const lease_keeper *self, const lease *held) {
    const job_progress *now = &held->job->progress;
    const bool moved = now->permille != held->stored.permille || strcmp(now->stage, held->stored.stage) != 0;
    return uv_now(self->backend->loop) >= held->renew_at || (moved && self->backend->is_shared);
}

void leases_tend(lease_keeper *self) {
    if (self->busy) return;
    self->busy = true;
    self->again = false;
    self->recovers = uv_now(self->backend->loop) >= self->recover_at;
    for (lease *held = self->first; held; held = held->next) {
        const job *source = held->job;
        const renewal copy = {{.id = source->id, .claim = source->claim, .progress = source->progress}, QUEUE_FAULT};
        if (is_due(self, held) && QP_PUSH(&self->renewals, copy)) held->renew_at = next_renewal(self);
        /* A node that was held up must not take its own jobs for lost. */
        if (!QP_PUSH(&self->spared, source->id)) self->recovers = false;
    }
    lane_submit(&self->backend->leases, &self->task, tend_on_lane, on_tended, self);
}

void leases_verify(lease_keeper *self, const job_id *id) {
    for (lease *held = self->first; held; held = held->next) {
        if (!job_id_equal(&held->job->id, id)) continue;
        held->renew_at = 0;
        self->again = true;
    }
    if (self->again) leases_tend(self);
}
