/* Sweeps at the start, and from time to time. Every node does, and they do not get in each other's way. */
#ifndef QP_SERVER_JOBS_UPKEEP_H
#define QP_SERVER_JOBS_UPKEEP_H

#include <stdatomic.h>

#include "server/jobs/backend.h"

typedef struct upkeep {
    backend *backend;
    uv_timer_t timer;
    lane_task task;
    atomic_bool stopping;
    uint64_t next_orphans_at;  /* by uv_now() */
    int64_t orphans_before_ms; /* 0: this round leaves files alone */
    qp_status status;
    qp_error error;
} upkeep;

/* Call it before the first upload. */
void upkeep_start(upkeep *self, backend *back);
void upkeep_stop(upkeep *self);

#endif
