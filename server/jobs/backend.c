#include "server/jobs/backend.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/error.h"
#include "server/base/files.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/jobs/schema.h"

#define READ_THREADS 2
#define QUIET_MS 5000

/* ---- Opening and closing ---- */

static qp_status add_connection(backend *self, qp_error *err) {
    char path[PATH_MAX];
    storage_database_path(&self->files, path);
    database **out = &self->connections[self->connection_count++];
    return self->is_shared ? database_open_postgres(self->settings.database_url, out, err)
                           : database_open_sqlite(path, out, err);
}

/* The first thread to want a connection gets the one that the start made. */
static qp_status open_lanes(backend *self, qp_error *err) {
    const struct {
        lane *lane;
        unsigned threads;
        bool queries;
    } plan[] = {
        {&self->leases, 1, true},
        {&self->reads, READ_THREADS, true},
        {&self->writes, 1, true},
        {&self->upkeep, 1, true},
        {&self->news, self->is_shared ? 1 : 0, true},
        {&self->processes, 1, false},
        {&self->disk, LANE_MAX_THREADS, false},
    };
    size_t used = 0;
    for (size_t i = 0; i < sizeof plan / sizeof *plan; i++) {
        const bool queries = plan[i].queries;
        int error = lane_open(plan[i].lane, self->loop);
        for (unsigned thread = 0; thread < plan[i].threads && !error; thread++) {
            if (queries && used == self->connection_count) QP_TRY(add_connection(self, err));
            error = lane_add_thread(plan[i].lane, queries ? self->connections[used++] : NULL);
        }
        if (error) return QP_FAIL(err, QP_ERR_IO, "cannot start a thread: %s", uv_strerror(error));
    }
    return QP_OK;
}

static qp_status blame(const char *thing, const char *name, qp_error *err) {
    const qp_error cause = *err;
    return QP_FAIL(err, cause.status, "cannot use the %s%.100s: %s", thing, name, cause.message);
}

static qp_status open_folder_and_queue(backend *self, qp_error *err) {
    const char *folder = self->settings.data_folder;
    if (storage_open(&self->files, folder, !self->is_shared, err) != QP_OK) return blame("data folder ", folder, err);
    if (add_connection(self, err) != QP_OK ||
        schema_migrate(self->connections[0], schema_steps, SCHEMA_VERSION, err) != QP_OK)
        return blame("database", "", err);
    if (storage_bind(&self->files, self->connections[0], err) != QP_OK) return blame("data folder ", folder, err);
    return QP_OK;
}

/* The lock on the folder shows that their server is gone, so there is no need to wait for their leases to end. A
 * failure leaves them to do just that. */
static void recover_all(backend *self) {
    job_list abandoned = {0};
    qp_error err;
    if (queue_recover(self->connections[0], (recovery){.all = true}, &abandoned, &err) != QUEUE_OK)
        backend_fault(self, "recover", &err);
    for (size_t i = 0; i < abandoned.count; i++) backend_job_recovered(self, &abandoned.items[i]);
    job_list_release(&abandoned);
}

static void name_node(char out[JOB_NODE_SIZE]) {
    char host[HOST_NAME_MAX + 1] = "";
    gethostname(host, sizeof host - 1);
    text_clean(out, sizeof host, host, strlen(host));
    text_append(out, JOB_NODE_SIZE, ":%d", (int)getpid());
}

qp_status backend_open(backend *self, uv_loop_t *loop, const job_settings *settings, qp_error *err) {
    *self = (backend){.loop = loop, .settings = *settings, .is_shared = settings->database_url != NULL};
    name_node(self->node);
    QP_TRY(open_folder_and_queue(self, err));
    QP_TRY(open_lanes(self, err));
    if (!self->is_shared) recover_all(self);
    return QP_OK;
}

void backend_close(backend *self) {
    lane *const lanes[] = {&self->reads, &self->writes,    &self->leases, &self->upkeep,
                           &self->news,  &self->processes, &self->disk};
    const size_t count = sizeof lanes / sizeof(lane *);
    /* The disk comes last, since the end of any other task may discard a file. */
    for (size_t i = 0; i < count; i++)
        while (lanes[i]->unfinished > 0) uv_run(self->loop, UV_RUN_ONCE);
    for (size_t i = 0; i < count; i++) lane_close(lanes[i]);
    for (size_t i = 0; i < self->connection_count; i++) database_close(self->connections[i]);
    storage_close(&self->files);
}

/* ---- Changes to jobs ---- */

void backend_announce(backend *self, const job_id *id, job_state state) {
    if (self->on_change) self->on_change(self->listener, id, state);
}

void backend_job_ended(backend *self, const job *ended) {
    const job_outcome *outcome = &ended->outcome;
    const log_field id = TEXT_FIELD("job", ended->id.text);
    if (ended->state == JOB_DONE)
        LOG_INFO("job_done", id, NUMBER_FIELD("bytes", outcome->result_bytes),
                 TEXT_FIELD("reused_from", outcome->reused_from.text));
    else if (ended->state == JOB_FAILED)
        LOG_WARNING("job_failed", id, TEXT_FIELD("code", outcome->error_code),
                    TEXT_FIELD("detail", outcome->error_detail));
    else
        LOG_INFO("job_cancelled", id);
    metrics_count_end(&self->metrics, ended);
    backend_discard(self, ended, FILE_INPUT, -1);
    backend_announce(self, &ended->id, ended->state);
}

void backend_job_requeued(backend *self, const job *requeued) {
    LOG_WARNING("job_requeued", TEXT_FIELD("job", requeued->id.text), TEXT_FIELD("code", requeued->outcome.error_code),
                TEXT_FIELD("detail", requeued->outcome.error_detail));
    self->metrics.requeued++;
    backend_announce(self, &requeued->id, JOB_QUEUED);
}

void backend_job_recovered(backend *self, const job *recovered) {
    backend_discard(self, recovered, FILE_DRAFT, -1);
    backend_discard(self, recovered, FILE_RESULT, -1);
    if (job_has_ended(recovered))
        backend_job_ended(self, recovered);
    else
        backend_job_requeued(self, recovered);
}

void backend_fault(backend *self, const char *during, const qp_error *err) {
    self->metrics.faults++;
    if (uv_now(self->loop) < self->quiet_until) return;
    self->quiet_until = uv_now(self->loop) + QUIET_MS;
    LOG_ERROR("fault", TEXT_FIELD("during", during), TEXT_FIELD("detail", err->message));
}

/* ---- Removing files ---- */

typedef struct removal {
    lane_task task;
    int fd;
    char path[PATH_MAX];
} removal;

static void remove_on_lane(void *user, void *tool) {
    (void)tool;
    const removal *self = user;
    if (self->fd >= 0) close(self->fd);
    if (unlink(self->path) != 0 && errno != ENOENT)
        LOG_WARNING("file_not_removed", TEXT_FIELD("path", self->path), TEXT_FIELD("detail", strerror(errno)));
}

/* Without memory the file stays, until a sweep. */
void backend_discard(backend *self, const job *owner, job_file kind, int fd) {
    removal *entry = malloc(sizeof *entry);
    if (!entry) {
        if (fd >= 0) close(fd);
        return;
    }
    entry->fd = fd;
    storage_path(&self->files, owner, kind, entry->path);
    lane_submit(&self->disk, &entry->task, remove_on_lane, free, entry);
}
