#include "server/jobs/service.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/error.h"
#include "server/base/files.h"
#include "server/base/log.h"

/* ---- Opening and closing ---- */

static void on_change(void *user, const job_id *id, job_state state) {
    const service *self = user;
    runner_hear(self->runner, id, state);
    if (self->on_ended && (!id || state != JOB_QUEUED)) self->on_ended(self->listener, id);
}

qp_status service_open(service *self, uv_loop_t *loop, const job_settings *settings, qp_error *err) {
    *self = (service){0};
    return backend_open(&self->backend, loop, settings, err);
}

qp_status service_start(service *self, qp_error *err) {
    self->runner = runner_create(&self->backend);
    if (!self->runner) return QP_FAIL_MEMORY(err);
    self->backend.on_change = on_change;
    self->backend.listener = self;
    upkeep_start(&self->upkeep, &self->backend);
    news_start(&self->news, &self->backend);
    return QP_OK;
}

void service_close(service *self) {
    if (self->runner) {
        self->backend.on_change = NULL;
        upkeep_stop(&self->upkeep);
        news_stop(&self->news);
        runner_close(self->runner);
    }
    backend_close(&self->backend);
}

/* ---- Calls ---- */

void service_call_take(service_call *call, queue_result result) {
    call->result = result == QUEUE_OK ? CALL_OK : result == QUEUE_MISS ? CALL_NO_JOB : CALL_FAULT;
}

void service_call_fail(service_call *call, const char *action, int error) {
    qp_error_set(&call->error, QP_ERR_IO, "cannot %s: %s", action, strerror(error));
    call->result = files_is_full(error) ? CALL_DISK_FULL : CALL_FAULT;
}

void service_call_finish(void *user) {
    service_call *call = user;
    service *self = call->service;
    if (call->result == CALL_FAULT || call->result == CALL_DISK_FULL)
        backend_fault(&self->backend, "request", &call->error);
    runner_fill_progress(self->runner, &call->job);
    for (size_t i = 0; i < call->page.count; i++) runner_fill_progress(self->runner, &call->page.items[i]);
    call->done(call->user);
}

void service_call_release(service_call *call) {
    if (call->fd >= 0) close(call->fd);
    call->fd = -1;
    free(call->text);
    job_release(&call->job);
    job_list_release(&call->page);
}

static void read_then(service_call *call, lane_work_fn *work, lane_done_fn *done) {
    lane_submit(&call->service->backend.reads, &call->task, work, done, call);
}

static void use_disk_then(service_call *call, lane_work_fn *work, lane_done_fn *done) {
    lane_submit(&call->service->backend.disk, &call->task, work, done, call);
}

/* ---- Jobs ---- */

static void get_on_lane(void *user, void *db) {
    service_call *call = user;
    service_call_take(call, queue_get(db, &call->job.id, &call->job, &call->error));
}

void service_get(service_call *call) {
    read_then(call, get_on_lane, service_call_finish);
}

static void list_on_lane(void *user, void *db) {
    service_call *call = user;
    if (call->job.id.text[0]) {
        get_on_lane(call, db);
        if (call->result != CALL_OK) return;
        call->filter.before_serial = call->job.serial;
    }
    service_call_take(call, queue_list(db, &call->filter, &call->page, &call->error));
}

void service_list(service_call *call) {
    read_then(call, list_on_lane, service_call_finish);
}

static void write_json_on_lane(void *user, void *tool) {
    (void)tool;
    service_call *call = user;
    json_t *value = call->make_json(call);
    call->text = json_dumps(value, JSON_READABLE);
    json_decref(value);
}

void service_write_json(service_call *call, json_t *(*make_json)(const service_call *call)) {
    call->make_json = make_json;
    use_disk_then(call, write_json_on_lane, service_call_finish);
}

/* ---- Results ---- */

static void open_result_on_lane(void *user, void *tool) {
    (void)tool;
    service_call *call = user;
    char path[PATH_MAX];
    struct stat info;
    storage_path(&call->service->backend.files, &call->job, FILE_RESULT, path);
    call->fd = open(path, O_RDONLY | O_CLOEXEC);
    if (call->fd < 0 || fstat(call->fd, &info) != 0) {
        service_call_fail(call, "open the result", errno);
        return;
    }
    call->file_size = (uint64_t)info.st_size;
    posix_fadvise(call->fd, 0, 0, POSIX_FADV_WILLNEED); /* the loop sends the file, and should not wait for the disk */
}

/* The job may have been deleted between the look at its row and the opening of its file. */
static void explain_on_lane(void *user, void *db) {
    service_call *call = user;
    if (queue_get(db, &call->job.id, &call->job, NULL) == QUEUE_MISS) call->result = CALL_NO_JOB;
}

static void on_result_opened(void *user) {
    service_call *call = user;
    if (call->result == CALL_OK)
        service_call_finish(call);
    else
        read_then(call, explain_on_lane, service_call_finish);
}

static void on_result_found(void *user) {
    service_call *call = user;
    if (call->result == CALL_OK && call->job.state == JOB_DONE)
        use_disk_then(call, open_result_on_lane, on_result_opened);
    else
        service_call_finish(call);
}

void service_get_result(service_call *call) {
    read_then(call, get_on_lane, on_result_found);
}

/* ---- The whole ---- */

static void measure_on_lane(void *user, void *db) {
    service_call *call = user;
    service_call_take(call, queue_measure(db, &call->depth, &call->error));
}

void service_measure(service_call *call) {
    read_then(call, measure_on_lane, service_call_finish);
}

static void check_folder_on_lane(void *user, void *tool) {
    (void)tool;
    service_call *call = user;
    const int error = call->result == CALL_OK ? storage_check(&call->service->backend.files) : 0;
    if (error) service_call_fail(call, "use the data folder", error);
}

static void on_database_checked(void *user) {
    use_disk_then(user, check_folder_on_lane, service_call_finish);
}

void service_check(service_call *call) {
    read_then(call, measure_on_lane, on_database_checked);
}

/* ---- Removing ---- */

static void remove_on_lane(void *user, void *db) {
    service_call *call = user;
    const queue_result cancelled = queue_cancel(db, &call->job.id, &call->job, &call->error);
    call->erased = cancelled == QUEUE_MISS;
    service_call_take(call, call->erased ? queue_erase(db, &call->job.id, &call->job, &call->error) : cancelled);
}

static void on_removed(void *user) {
    service_call *call = user;
    backend *back = &call->service->backend;
    if (call->result == CALL_OK && call->erased) {
        LOG_INFO("job_deleted", TEXT_FIELD("job", call->job.id.text));
        backend_discard(back, &call->job, FILE_RESULT, -1);
        if (job_keeps_original(&call->job)) backend_discard(back, &call->job, FILE_ORIGINAL, -1);
    } else if (call->result == CALL_OK) {
        backend_job_ended(back, &call->job);
    }
    service_call_finish(call);
}

void service_remove(service_call *call) {
    lane_submit(&call->service->backend.writes, &call->task, remove_on_lane, on_removed, call);
}
