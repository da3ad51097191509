#include "server/jobs/service.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "core/base/error.h"
#include "server/base/files.h"
#include "server/base/log.h"

/* ---- Opening and closing ---- */

static void tell_listener(void *user, const job_id *id) {
    const service *self = user;
    if (self->on_ended) self->on_ended(self->listener, id);
}

static qp_status recover(service *self, qp_error *err) {
    job_list abandoned = {0};
    const bool recovered = self->jobs->recover(self->jobs, &abandoned, err) == QUEUE_OK;
    for (size_t i = 0; recovered && i < abandoned.count; i++)
        log_event("job %s was left running, and is now %s", abandoned.items[i].id.text,
                  job_state_name(abandoned.items[i].state));
    job_list_release(&abandoned);
    if (!recovered) return QP_ERR_IO;
    storage_sweep(&self->files, self->jobs);
    return QP_OK;
}

static qp_status open_lane_and_runner(service *self, const service_config *config, qp_error *err) {
    const int error = lane_open(&self->database, self->loop);
    if (error) return QP_FAIL(err, QP_ERR_IO, "cannot start the database thread: %s", uv_strerror(error));
    self->runner = runner_create(&(runner_config){.loop = self->loop,
                                                  .files = &self->files,
                                                  .jobs = self->jobs,
                                                  .database = &self->database,
                                                  .workers = config->workers,
                                                  .threads = config->threads,
                                                  .on_ended = tell_listener,
                                                  .user = self});
    if (self->runner) return QP_OK;
    lane_close(&self->database);
    return QP_FAIL_MEMORY(err);
}

static void close_queue_and_files(service *self) {
    if (self->jobs) self->jobs->close(self->jobs);
    storage_close(&self->files);
}

qp_status service_open(service *self, uv_loop_t *loop, const service_config *config, qp_error *err) {
    *self = (service){.loop = loop};
    QP_TRY(storage_open(&self->files, config->data_folder, err));
    char path[PATH_MAX];
    storage_database_path(&self->files, path);
    self->jobs = queue_open_sqlite(path, err);
    qp_status status = self->jobs ? recover(self, err) : QP_ERR_IO;
    if (status == QP_OK) status = open_lane_and_runner(self, config, err);
    if (status != QP_OK) close_queue_and_files(self);
    return status;
}

void service_start(service *self) {
    runner_wake(self->runner);
}

void service_close(service *self) {
    runner_stop(self->runner);
    while (runner_is_busy(self->runner)) uv_run(self->loop, UV_RUN_ONCE);
    runner_close(self->runner);
    lane_close(&self->database);
    close_queue_and_files(self);
}

/* ---- Calls ---- */

static void run_on_lane(service_call *call, void (*work)(void *), void (*done)(void *)) {
    lane_submit(&call->service->database, &call->task, work, done, call);
}

static void fail_call(service_call *call, const char *action, int error) {
    qp_error_set(&call->error, QP_ERR_IO, "cannot %s: %s", action, strerror(error));
    call->result = QUEUE_FAULT;
}

static void finish_call(void *user) {
    service_call *call = user;
    if (call->result == QUEUE_FAULT) log_event("%s", call->error.message);
    runner_fill_progress(call->service->runner, &call->job);
    for (size_t i = 0; i < call->page.count; i++) runner_fill_progress(call->service->runner, &call->page.items[i]);
    call->done(call->user);
}

static void close_file(service_call *call) {
    if (call->fd >= 0) close(call->fd);
    call->fd = -1;
}

void service_call_release(service_call *call) {
    close_file(call);
    job_release(&call->job);
    job_list_release(&call->page);
}

/* ---- Submitting ---- */

int service_begin_upload(service_call *call) {
    const int error = job_id_generate(&call->job.id);
    if (error) return error;
    char path[PATH_MAX];
    storage_input_path(&call->service->files, &call->job.id, path);
    call->fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return call->fd >= 0 ? 0 : errno;
}

void service_abandon_upload(service_call *call) {
    close_file(call);
    storage_discard_input(&call->service->files, call->service->loop, &call->job.id);
}

static void add_on_lane(void *user) {
    service_call *call = user;
    queue *jobs = call->service->jobs;
    call->result = jobs->add(jobs, &call->job, &call->error);
}

static void on_added(void *user) {
    service_call *call = user;
    if (call->result == QUEUE_OK) {
        log_event("job %s accepted%s%s", call->job.id.text, call->job.name[0] ? ": " : "", call->job.name);
        runner_wake(call->service->runner);
    } else {
        service_abandon_upload(call);
    }
    finish_call(call);
}

static void sync_on_pool(uv_work_t *work) {
    service_call *call = work->data;
    char path[PATH_MAX];
    storage_input_path(&call->service->files, &call->job.id, path);
    const int error = files_sync_and_close(call->fd, path);
    call->fd = -1;
    call->result = QUEUE_OK;
    if (error) fail_call(call, "store the upload", error);
}

static void on_synced(uv_work_t *work, int status) {
    (void)status; /* tells only of uv_cancel() */
    service_call *call = work->data;
    if (call->result == QUEUE_OK)
        run_on_lane(call, add_on_lane, on_added);
    else
        on_added(call);
}

/* The sync goes to libuv's pool, since on the lane a large upload would hold up every status request. */
void service_submit(service_call *call) {
    call->sync.data = call;
    uv_queue_work(call->service->loop, &call->sync, sync_on_pool, on_synced);
}

/* ---- Reading ---- */

static void get_on_lane(void *user) {
    service_call *call = user;
    queue *jobs = call->service->jobs;
    job_release(&call->job);
    call->result = jobs->get(jobs, &call->job.id, &call->job, &call->error);
}

void service_get(service_call *call) {
    run_on_lane(call, get_on_lane, finish_call);
}

/* Opening in the same task as the look-up keeps a deletion from coming between them. */
static void get_result_on_lane(void *user) {
    service_call *call = user;
    get_on_lane(call);
    if (call->result != QUEUE_OK || call->job.state != JOB_DONE) return;
    char path[PATH_MAX];
    storage_result_path(&call->service->files, &call->job.id, call->job.claim, path);
    call->fd = open(path, O_RDONLY | O_CLOEXEC);
    if (call->fd < 0) fail_call(call, "open the result", errno);
}

void service_get_result(service_call *call) {
    run_on_lane(call, get_result_on_lane, finish_call);
}

static void list_on_lane(void *user) {
    service_call *call = user;
    queue *jobs = call->service->jobs;
    if (call->job.id.text[0]) {
        get_on_lane(call);
        if (call->result != QUEUE_OK) return;
        call->filter.before_serial = call->job.serial;
    }
    call->result = jobs->list(jobs, &call->filter, &call->page, &call->error);
}

void service_list(service_call *call) {
    run_on_lane(call, list_on_lane, finish_call);
}

/* ---- Removing ---- */

static void remove_on_lane(void *user) {
    service_call *call = user;
    queue *jobs = call->service->jobs;
    call->result = jobs->cancel(jobs, &call->job.id, &call->job, &call->error);
    call->erased = call->result == QUEUE_MISS;
    if (call->erased) call->result = jobs->erase(jobs, &call->job.id, &call->job, &call->error);
}

static void on_removed(void *user) {
    service_call *call = user;
    service *self = call->service;
    const job_id *id = &call->job.id;
    if (call->result == QUEUE_OK && call->erased) {
        log_event("job %s deleted", id->text);
        storage_discard_result(&self->files, self->loop, id, call->job.claim);
    } else if (call->result == QUEUE_OK) {
        log_event("job %s cancelled", id->text);
        runner_kill(self->runner, id);
        storage_discard_input(&self->files, self->loop, id);
        tell_listener(self, id);
    }
    finish_call(call);
}

void service_remove(service_call *call) {
    run_on_lane(call, remove_on_lane, on_removed);
}
