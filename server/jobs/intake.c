#include "server/jobs/intake.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "server/base/files.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/jobs/originals.h"

#define STORING "store the upload"
/* An upload is sent on to the disk in steps of this size. Its last sync is then short, and little of it is dirty. */
#define STEP_BYTES ((int64_t)16 << 20)

static backend *backend_of(const intake *self) {
    return &self->call->service->backend;
}

static void finish(void *user) {
    service_call_finish(((intake *)user)->call);
}

/* Goes on unless the call has failed. */
static void then(intake *self, lane *where, lane_work_fn *work, lane_done_fn *done) {
    if (self->call->result == CALL_OK)
        lane_submit(where, &self->call->task, work, done, self);
    else
        finish(self);
}

/* Uploads must leave room for results, or a full queue could never drain. A file system that gives no size is
 * trusted. */
static int check_room(const intake *self, uint64_t bytes) {
    struct statvfs disk;
    if (fstatvfs(self->call->fd, &disk) != 0 || disk.f_blocks == 0) return 0;
    const uint64_t room = (uint64_t)disk.f_bavail * disk.f_frsize;
    return room >= bytes && room - bytes >= backend_of(self)->settings.min_free ? 0 : ENOSPC;
}

/* ---- Admitting ---- */

/* A repeat adds nothing to the queue, so it gets in even when that is full. */
static void check_queue_on_lane(void *user, void *db) {
    intake *self = user;
    service_call *call = self->call;
    service_call_take(call, queue_measure(db, &call->depth, &call->error));
    if (call->result != CALL_OK || call->depth.queued < backend_of(self)->settings.max_queue) return;
    service_call_take(call, queue_get_by_key(db, &call->job, &self->earlier, &call->error));
    if (call->result == CALL_NO_JOB) call->result = CALL_QUEUE_FULL;
}

static int open_file(intake *self) {
    service_call *call = self->call;
    int error = storage_check(&backend_of(self)->files);
    if (!error) error = job_id_generate(&call->job.id);
    if (error) return error;
    char path[PATH_MAX];
    storage_path(&backend_of(self)->files, &call->job, FILE_UPLOAD, path);
    call->fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    return call->fd >= 0 ? check_room(self, self->expected_bytes) : errno;
}

static void open_on_lane(void *user, void *tool) {
    (void)tool;
    intake *self = user;
    const int error = open_file(self);
    if (error) service_call_fail(self->call, STORING, error);
}

static void on_queue_checked(void *user) {
    then(user, &backend_of(user)->disk, open_on_lane, finish);
}

void intake_admit(intake *self, uint64_t expected_bytes) {
    self->expected_bytes = expected_bytes;
    sha256_init(&self->digest);
    then(self, &backend_of(self)->reads, check_queue_on_lane, on_queue_checked);
}

/* ---- Writing ---- */

static int write_piece(intake *self) {
    service_call *call = self->call;
    const size_t size = self->piece.count;
    if (size == 0) return 0;
    const int64_t steps_before = call->job.input_bytes / STEP_BYTES;
    self->piece.count = 0;
    call->job.input_bytes += (int64_t)size;
    sha256_update(&self->digest, size, self->piece.items);
    const int error = qp_write_descriptor(call->fd, self->piece.items, size);
    if (error || call->job.input_bytes / STEP_BYTES == steps_before) return error;
    sync_file_range(call->fd, 0, 0, SYNC_FILE_RANGE_WRITE); /* without waiting, so it hides no error from the sync */
    return check_room(self, 0);
}

static void write_on_lane(void *user, void *tool) {
    (void)tool;
    intake *self = user;
    const int error = write_piece(self);
    if (error) service_call_fail(self->call, STORING, error);
}

void intake_write(intake *self) {
    then(self, &backend_of(self)->disk, write_on_lane, finish);
}

/* ---- Submitting ---- */

static void publish_on_lane(void *user, void *tool) {
    intake *self = user;
    service_call *call = self->call;
    write_on_lane(self, tool);
    if (call->result != CALL_OK) return;
    uint8_t digest[SHA256_DIGEST_SIZE];
    sha256_digest(&self->digest, sizeof digest, digest);
    text_hex(call->job.input_sha256, digest, sizeof digest);

    char upload[PATH_MAX], input[PATH_MAX];
    storage_path(&backend_of(self)->files, &call->job, FILE_UPLOAD, upload);
    storage_path(&backend_of(self)->files, &call->job, FILE_INPUT, input);
    const int error = files_publish(call->fd, upload, input);
    call->fd = -1;
    if (!error) return;
    unlink(upload);
    unlink(input);
    service_call_fail(call, STORING, error);
}

static void add_on_lane(void *user, void *db) {
    intake *self = user;
    service_call *call = self->call;
    const backend *back = backend_of(self);
    storage_reuse_result(&back->files, db, &call->job);
    service_call_take(call, queue_add(db, &call->job, back->settings.max_queue, &call->error));
    if (call->result == CALL_OK) originals_keep(back, &call->job);
    if (call->result != CALL_NO_JOB) return;
    service_call_take(call, queue_get_by_key(db, &call->job, &self->earlier, &call->error));
    if (call->result == CALL_NO_JOB) call->result = CALL_QUEUE_FULL;
    if (call->result == CALL_OK && !job_repeats(&call->job, &self->earlier)) call->result = CALL_KEY_TAKEN;
    self->replayed = call->result == CALL_OK;
}

static void announce(backend *back, const job *added) {
    LOG_INFO("job_accepted", TEXT_FIELD("job", added->id.text), TEXT_FIELD("task", added->task),
             TEXT_FIELD("name", added->name), TEXT_FIELD("client", added->client),
             NUMBER_FIELD("bytes", added->input_bytes));
    back->metrics.accepted++;
    if (job_has_ended(added))
        backend_job_ended(back, added);
    else
        backend_announce(back, &added->id, JOB_QUEUED);
}

/* After a fault the row may be there after all, so the files stay until a sweep has looked. */
static void on_added(void *user) {
    intake *self = user;
    service_call *call = self->call;
    backend *back = backend_of(self);
    if (call->result == CALL_OK && !self->replayed) {
        announce(back, &call->job);
    } else if (call->result != CALL_FAULT) {
        backend_discard(back, &call->job, FILE_INPUT, -1);
        backend_discard(back, &call->job, FILE_RESULT, -1);
    }
    if (self->replayed) {
        job_release(&call->job);
        call->job = self->earlier;
        self->earlier = (job){0};
    }
    finish(self);
}

static void on_published(void *user) {
    then(user, &backend_of(user)->writes, add_on_lane, on_added);
}

void intake_submit(intake *self) {
    then(self, &backend_of(self)->disk, publish_on_lane, on_published);
}

void intake_release(intake *self) {
    service_call *call = self->call;
    if (call->fd >= 0) backend_discard(backend_of(self), &call->job, FILE_UPLOAD, call->fd);
    call->fd = -1;
    job_release(&self->earlier);
    free(self->piece.items);
    self->piece = (qp_bytes){0};
}
