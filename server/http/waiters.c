#include "server/http/waiters.h"

static void on_deadline(uv_timer_t *timer);

static void wake(waiters *self, waiter **link) {
    waiter *entry = *link;
    *link = entry->next;
    self->count--;
    entry->wake(entry->user);
}

/* Firing early does no harm, so the timer is left alone when a waiter goes before its time. */
static void set_timer(waiters *self) {
    if (self->first) uv_timer_start(&self->timer, on_deadline, self->first->deadline - uv_now(self->timer.loop), 0);
}

static void on_deadline(uv_timer_t *timer) {
    waiters *self = timer->data;
    while (self->first && self->first->deadline <= uv_now(timer->loop)) wake(self, &self->first);
    set_timer(self);
}

void waiters_open(waiters *self, uv_loop_t *loop) {
    *self = (waiters){.timer.data = self};
    uv_timer_init(loop, &self->timer);
}

bool waiters_add(waiters *self, waiter *entry) {
    if (self->closed || self->count == MAX_WAITERS || entry->deadline <= uv_now(self->timer.loop)) return false;
    waiter **link = &self->first;
    while (*link && (*link)->deadline <= entry->deadline) link = &(*link)->next;
    entry->next = *link;
    *link = entry;
    self->count++;
    if (self->first == entry) set_timer(self);
    return true;
}

void waiters_wake_job(waiters *self, const job_id *id) {
    for (waiter **link = &self->first; *link;) {
        if (job_id_equal(&(*link)->id, id))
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
