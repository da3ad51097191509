#include "server/jobs/news.h"

#include <stdlib.h>
#include <string.h>

#include "proto/options/options.h"
#include "server/jobs/schema.h"

#define RETRY_MS 500

static void listen_again(news *self);

/* Whoever can reach the database can send anything, so a notice that makes no sense is only a general hint. */
static news_item parse_notice(const char *text) {
    const char *space = text ? strchr(text, ' ') : NULL;
    if (!space) return (news_item){0};
    char state_name[16];
    snprintf(state_name, sizeof state_name, "%.*s", (int)(space - text), text);
    unsigned state = 0;
    job_id id;
    if (qp_parse_choice("state", state_name, JOB_STATE_CHOICES, &state, NULL) != QP_OK ||
        !job_id_parse(space + 1, strlen(space + 1), &id))
        return (news_item){0};
    return (news_item){id, (job_state)state};
}

static bool take_notice(void *user, const char *const *cells) {
    news *self = user;
    return QP_PUSH(&self->heard, parse_notice(cells[0]));
}

static void listen_on_lane(void *user, void *tool) {
    news *self = user;
    database *db = tool;
    self->status = db->driver->listen(db, SCHEMA_CHANNEL, (row_reader){take_notice, self}, &self->error);
}

static void on_retry(uv_timer_t *timer) {
    listen_again(timer->data);
}

static void on_heard(void *user) {
    news *self = user;
    for (size_t i = 0; i < self->heard.count; i++) {
        const news_item *item = &self->heard.items[i];
        backend_announce(self->backend, item->id.text[0] ? &item->id : NULL, item->state);
    }
    free(self->heard.items);
    memset(&self->heard, 0, sizeof self->heard);
    if (self->stopping) return;
    if (self->status == QP_OK) {
        listen_again(self);
        return;
    }
    backend_fault(self->backend, "listen", &self->error);
    uv_timer_start(&self->retry, on_retry, RETRY_MS, 0);
}

static void listen_again(news *self) {
    lane_submit(&self->backend->news, &self->task, listen_on_lane, on_heard, self);
}

void news_start(news *self, backend *back) {
    *self = (news){.backend = back, .retry.data = self};
    uv_timer_init(back->loop, &self->retry);
    if (back->is_shared) listen_again(self);
}

void news_stop(news *self) {
    self->stopping = true;
    uv_close((uv_handle_t *)&self->retry, NULL);
}
