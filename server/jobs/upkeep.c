#include "server/jobs/upkeep.h"

#include "server/base/timestamp.h"
#include "server/jobs/originals.h"
#include "server/jobs/sweep.h"

#define ROUND_MS 60000
#define SHORTEST_ROUND_MS 100
/* Both the time between looks for orphans, and their least age. It dwarfs the skew of the clocks of a farm. */
#define ORPHAN_MS 3600000
/* Files are stamped by a clock that lags by up to a tick of the kernel. */
#define FILE_CLOCK_LAG_MS 50

static void on_timer(uv_timer_t *timer);

static void sweep_on_lane(void *user, void *db) {
    upkeep *self = user;
    const int64_t keep_ms = self->backend->settings.keep_ms;
    const sweep round = {.files = &self->backend->files, .db = db, .stop = &self->stopping, .err = &self->error};
    originals_sweep(self->backend);
    self->status = keep_ms ? sweep_old_jobs(&round, keep_ms) : QP_OK;
    if (self->status == QP_OK && self->orphans_before_ms) self->status = sweep_orphans(&round, self->orphans_before_ms);
    if (round.db->driver->rest) round.db->driver->rest(round.db);
}

static void on_swept(void *user) {
    upkeep *self = user;
    if (self->status != QP_OK) backend_fault(self->backend, "sweep", &self->error);
    if (atomic_load(&self->stopping)) return;
    if (self->status == QP_OK && self->orphans_before_ms) self->next_orphans_at = uv_now(self->timer.loop) + ORPHAN_MS;
    const int64_t half_keep_ms = self->backend->settings.keep_ms / 2;
    const int64_t pause_ms = half_keep_ms > 0 && half_keep_ms < ROUND_MS ? half_keep_ms : ROUND_MS;
    uv_timer_start(&self->timer, on_timer, (uint64_t)(pause_ms > SHORTEST_ROUND_MS ? pause_ms : SHORTEST_ROUND_MS), 0);
}

static void begin_round(upkeep *self, int64_t orphan_age_ms) {
    const bool orphans_due = uv_now(self->timer.loop) >= self->next_orphans_at;
    self->orphans_before_ms = orphans_due ? timestamp_now() - orphan_age_ms : 0;
    lane_submit(&self->backend->upkeep, &self->task, sweep_on_lane, on_swept, self);
}

static void on_timer(uv_timer_t *timer) {
    begin_round(timer->data, ORPHAN_MS);
}

void upkeep_start(upkeep *self, backend *back) {
    *self = (upkeep){.backend = back, .timer.data = self};
    uv_timer_init(back->loop, &self->timer);
    /* A server that has the folder to itself knows that whatever was written before its start is not in use. */
    begin_round(self, back->is_shared ? ORPHAN_MS : FILE_CLOCK_LAG_MS);
}

void upkeep_stop(upkeep *self) {
    atomic_store(&self->stopping, true);
    uv_close((uv_handle_t *)&self->timer, NULL);
}
