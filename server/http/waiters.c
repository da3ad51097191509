#include "server/http/waiters.h"

#include <stdlib.h>

/* News of a job on another node can get lost. */
#define RECHECK_MS 3000

static void on_deadline(uv_timer_t *timer);

static size_t group_of(const job_id *id) {
    return strtoul(id->text + JOB_ID_LENGTH - 2, NULL, 16) % WAITER_GROUPS;
}

static void wake(waiters *self, waiter **link) {
    waiter *entry = *link;
    *link = entry->next;
    self->count--;
    entry->wake(entry->user);
}

/* Firing early does no harm, so the timer is left alone when a waiter goes before its time. */
static void set_timer(waiters *self) {
    if (!self->first) return;
    const uint64_t now = uv_now(self->timer.loop), at = self->first->wake_at;
    uv_timer_start(&self->timer, on_deadline, at > now ? at - now : 0, 0);
}

static void on_deadline(uv_timer_t *timer) {
    waiters *self = timer->data;
    while (self->first && self->first->wake_at <= uv_now(timer->loop)) wake(self, &self->first);
    set_timer(self);
}

void waiters_open(waiters *self, uv_loop_t *loop) {
    *self = (waiters){.timer.data = self};
    uv_timer_init(loop, &self->timer);
}

void waiters_prepare(const waiters *self, waiter *entry) {
    entry->news_seen = self->news[group_of(&entry->id)];
}

bool waiters_add(waiters *self, waiter *entry) {
    const uint64_t now = uv_now(self->timer.loop);
    if (self->closed || self->count == MAX_WAITERS || entry->deadline <= now) return false;
    entry->wake_at = entry->deadline < now + RECHECK_MS ? entry->deadline : now + RECHECK_MS;
    if (entry->news_seen != self->news[group_of(&entry->id)]) entry->wake_at = now;
    waiter **link = &self->first;
    while (*link && (*link)->wake_at <= entry->wake_at) link = &(*link)->next;
    entry->next = *link;
    *link = entry;
    self->count++;
    if (self->first == entry) set_timer(self);
    return true;
}

void waiters_wake_job(waiters *self, const job_id *id) {
    for (size_t group = 0; group < WAITER_GROUPS; group++) self->news[group] += !id || group == group_of(id);
    for (waiter **link = &self->first; *link;) {
        if (!id || job_id_equal(&(*link)->id, id))
            wake(self, link);
        else
            link = &(*link)->next;
    }
}

void waiters_close(waiters *self) {
    self->closed = true;
    while (self->first) wake(self, &self->first);
    uv_close((uv_handle_t *)&self->timer, NULL);
}
