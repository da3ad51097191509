/* Hears from a shared database of the jobs that any node queues or ends, and announces them. These are only hints:
 * whoever acts on them also looks for itself from time to time. */
#ifndef QP_SERVER_JOBS_NEWS_H
#define QP_SERVER_JOBS_NEWS_H

#include "server/jobs/backend.h"

typedef struct news_item {
    job_id id; /* empty: anything may have happened */
    job_state state;
} news_item;

typedef struct news {
    backend *backend;
    uv_timer_t retry;
    lane_task task;
    bool stopping;
    QP_ARRAY(news_item) heard;
    qp_status status;
    qp_error error;
} news;

/* Does nothing more unless the database is shared. */
void news_start(news *self, backend *back);
void news_stop(news *self);

#endif
