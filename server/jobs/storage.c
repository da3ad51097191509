#include "server/jobs/storage.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/base/error.h"
#include "server/base/files.h"
#include "server/base/log.h"

#define INPUTS "inputs"
#define RESULTS "results"

static void path_of(const storage *self, const char *name, char out[PATH_MAX]) {
    files_path(out, "%s/%s", self->root, name);
}

void storage_database_path(const storage *self, char out[PATH_MAX]) {
    path_of(self, "queue.sqlite", out);
}

void storage_input_path(const storage *self, const job_id *id, char out[PATH_MAX]) {
    files_path(out, "%s/" INPUTS "/%s", self->root, id->text);
}

void storage_result_path(const storage *self, const job_id *id, int64_t claim, char out[PATH_MAX]) {
    files_path(out, "%s/" RESULTS "/%s-%" PRId64 ".qpz", self->root, id->text, claim);
}

/* ---- Opening ---- */

static int make_folders(const storage *self) {
    char inputs[PATH_MAX], results[PATH_MAX];
    path_of(self, INPUTS, inputs);
    path_of(self, RESULTS, results);
    int error = files_make_folders(inputs);
    if (!error) error = files_make_folders(results);
    return error ? error : files_sync_folder(self->root);
}

/* A record lock, unlike flock(), is not shared with a child between its fork and its exec. */
static qp_status take_lock(storage *self, qp_error *err) {
    char path[PATH_MAX];
    path_of(self, "lock", path);
    self->lock_fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (self->lock_fd < 0) return QP_FAIL(err, QP_ERR_IO, "cannot open its lock file: %s", strerror(errno));
    struct flock whole_file = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    if (fcntl(self->lock_fd, F_SETLK, &whole_file) == 0) return QP_OK;
    const int error = errno;
    storage_close(self);
    if (error == EACCES || error == EAGAIN) return QP_FAIL(err, QP_ERR_IO, "another quadpress server is using it");
    return QP_FAIL(err, QP_ERR_IO, "cannot lock it: %s", strerror(error));
}

qp_status storage_open(storage *self, const char *root, qp_error *err) {
    self->lock_fd = -1;
    /* The "./" keeps SQLite from reading a name that starts with "file:" as a URI. */
    const int length = snprintf(self->root, sizeof self->root, "%s%s", *root == '/' ? "" : "./", root);
    const int error = (size_t)length < sizeof self->root ? make_folders(self) : ENAMETOOLONG;
    if (error) return QP_FAIL(err, QP_ERR_IO, "%s", strerror(error));
    return take_lock(self, err);
}

void storage_close(storage *self) {
    if (self->lock_fd >= 0) close(self->lock_fd);
    self->lock_fd = -1;
}

/* ---- Removing ---- */

static void on_unlinked(uv_fs_t *request) {
    if (request->result < 0 && request->result != UV_ENOENT)
        log_event("cannot remove %s: %s", request->path, uv_strerror((int)request->result));
    uv_fs_req_cleanup(request);
    free(request);
}

/* Without memory the file stays, until the next sweep. */
static void discard(uv_loop_t *loop, const char *path) {
    uv_fs_t *request = malloc(sizeof *request);
    if (request && uv_fs_unlink(loop, request, path, on_unlinked) != 0) free(request);
}

void storage_discard_input(const storage *self, uv_loop_t *loop, const job_id *id) {
    char path[PATH_MAX];
    storage_input_path(self, id, path);
    discard(loop, path);
}

void storage_discard_result(const storage *self, uv_loop_t *loop, const job_id *id, int64_t claim) {
    char path[PATH_MAX];
    storage_result_path(self, id, claim, path);
    discard(loop, path);
}

static bool job_needs(const storage *self, const job *owner, const char *path) {
    char needed[PATH_MAX] = "";
    if (!job_has_ended(owner)) storage_input_path(self, &owner->id, needed);
    if (owner->state == JOB_DONE) storage_result_path(self, &owner->id, owner->claim, needed);
    return strcmp(path, needed) == 0;
}

/* Only names of our own making count, in case the folder also holds someone's files. */
static bool is_orphan(const storage *self, queue *jobs, const char *name, const char *path) {
    job_id id;
    if (!job_id_parse(name, strcspn(name, "-"), &id)) return false;
    job owner = {0};
    const queue_result found = jobs->get(jobs, &id, &owner, NULL);
    const bool orphan = found == QUEUE_MISS || (found == QUEUE_OK && !job_needs(self, &owner, path));
    job_release(&owner);
    return orphan;
}

static void sweep_folder(const storage *self, queue *jobs, const char *folder) {
    char path[PATH_MAX];
    path_of(self, folder, path);
    DIR *listing = opendir(path);
    if (!listing) return;
    for (const struct dirent *entry = readdir(listing); entry; entry = readdir(listing)) {
        if (files_path(path, "%s/%s/%s", self->root, folder, entry->d_name) != 0) continue;
        if (is_orphan(self, jobs, entry->d_name, path) && unlink(path) == 0)
            log_event("removed %s, which no job needs", path);
    }
    closedir(listing);
}

void storage_sweep(const storage *self, queue *jobs) {
    sweep_folder(self, jobs, INPUTS);
    sweep_folder(self, jobs, RESULTS);
}
