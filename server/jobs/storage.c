#include "server/jobs/storage.h"

#include <dirent.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/base/error.h"
#include "server/base/files.h"

#define ID_FILE "id"

/* ---- Names ---- */

static const char *const folder_names[FOLDER_COUNT] = {"tmp", "inputs", "results", "originals"};

static void path_of(const storage *self, const char *name, char out[PATH_MAX]) {
    files_path(out, "%s/%s", self->root, name);
}

void storage_database_path(const storage *self, char out[PATH_MAX]) {
    path_of(self, "queue.sqlite", out);
}

void storage_folder_path(const storage *self, storage_folder folder, char out[PATH_MAX]) {
    path_of(self, folder_names[folder], out);
}

void storage_path(const storage *self, const job *owner, job_file kind, char out[PATH_MAX]) {
    const char *folder = folder_names[kind == FILE_INPUT    ? FOLDER_INPUTS
                                      : kind == FILE_RESULT ? FOLDER_RESULTS
                                                            : FOLDER_TMP];
    if (kind == FILE_ORIGINAL)
        files_path(out, "%s/%s/%s", self->root, folder_names[FOLDER_ORIGINALS], owner->input_sha256);
    else if (kind == FILE_UPLOAD || kind == FILE_INPUT)
        files_path(out, "%s/%s/%s", self->root, folder, owner->id.text);
    else
        files_path(out, "%s/%s/%s-%" PRId64 ".%s", self->root, folder, owner->id.text, owner->claim,
                   owner->result_format);
}

bool storage_owner_of(const char *name, job_id *out) {
    return job_id_parse(name, strcspn(name, "-"), out);
}

/* ---- Opening ---- */

static int make_folders(const storage *self) {
    for (storage_folder folder = 0; folder < FOLDER_COUNT; folder++) {
        char path[PATH_MAX];
        storage_folder_path(self, folder, path);
        const int error = files_make_folders(path);
        if (error) return error;
    }
    return files_sync_folder(self->root);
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
    if (error == EACCES || error == EAGAIN)
        return QP_FAIL(err, QP_ERR_IO, "another quadpress server is using it; several need --database");
    return QP_FAIL(err, QP_ERR_IO, "cannot lock it: %s", strerror(error));
}

qp_status storage_open(storage *self, const char *root, bool exclusive, qp_error *err) {
    self->lock_fd = -1;
    /* The "./" keeps SQLite from reading a name that starts with "file:" as a URI. */
    const int length = snprintf(self->root, sizeof self->root, "%s%s", *root == '/' ? "" : "./", root);
    const int error = (size_t)length < sizeof self->root ? make_folders(self) : ENAMETOOLONG;
    if (error) return QP_FAIL(err, QP_ERR_IO, "%s", strerror(error));
    return exclusive ? take_lock(self, err) : QP_OK;
}

void storage_close(storage *self) {
    if (self->lock_fd >= 0) close(self->lock_fd);
    self->lock_fd = -1;
}

int storage_check(const storage *self) {
    char id[PATH_MAX], tmp[PATH_MAX];
    path_of(self, ID_FILE, id);
    storage_folder_path(self, FOLDER_TMP, tmp);
    return access(id, R_OK) == 0 && access(tmp, W_OK | X_OK) == 0 ? 0 : errno;
}

/* ---- Binding ---- */

static bool holds_job_files(const storage *self, storage_folder folder) {
    char path[PATH_MAX];
    storage_folder_path(self, folder, path);
    DIR *listing = opendir(path);
    if (!listing) return false;
    const struct dirent *entry = readdir(listing);
    while (entry && !storage_owner_of(entry->d_name, &(job_id){0})) entry = readdir(listing);
    const bool found = entry != NULL;
    closedir(listing);
    return found;
}

static int read_id(const storage *self, job_id *out) {
    char path[PATH_MAX], *text = NULL;
    path_of(self, ID_FILE, path);
    int error = files_read_text(path, &text);
    if (!error && !job_id_parse(text, strcspn(text, "\r\n"), out)) error = EBADMSG;
    free(text);
    return error;
}

/* Of several nodes that start at once, the first to link its file wins. */
static int create_id(const storage *self) {
    job draft = {0};
    char temporary[PATH_MAX], path[PATH_MAX], line[JOB_ID_LENGTH + 2];
    int error = job_id_generate(&draft.id);
    if (error) return error;
    storage_path(self, &draft, FILE_UPLOAD, temporary);
    path_of(self, ID_FILE, path);
    const int fd = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (fd < 0) return errno;
    error = qp_write_descriptor(fd, line, (size_t)snprintf(line, sizeof line, "%s\n", draft.id.text));
    const int sync_error = files_sync_and_close(fd);
    if (!error) error = sync_error;
    /* A file system without hard links gets a rename, which is safe unless nodes start together. */
    if (!error && link(temporary, path) != 0 && errno != EEXIST && rename(temporary, path) != 0) error = errno;
    unlink(temporary);
    return error ? error : files_sync_folder(self->root);
}

static qp_status bind_anew(const storage *self, database *db, qp_error *err) {
    const bool has_files = holds_job_files(self, FOLDER_INPUTS) || holds_job_files(self, FOLDER_RESULTS);
    job_list newest = {0};
    const queue_result listed = queue_list(db, &(queue_filter){.limit = 1, .without_reports = true}, &newest, err);
    const bool has_jobs = newest.count > 0;
    job_list_release(&newest);
    job_id id;
    const queue_result bound = listed == QUEUE_OK ? queue_get_folder(db, &id, err) : QUEUE_FAULT;
    if (bound != QUEUE_MISS) return bound == QUEUE_OK ? QP_OK : QP_ERR_IO;
    if (has_files && !has_jobs)
        return QP_FAIL(err, QP_ERR_IO,
                       "it holds the files of another database's jobs; use that database, or an empty folder");
    int error = read_id(self, &id);
    if (error == ENOENT && (error = create_id(self)) == 0) error = read_id(self, &id);
    if (error) return QP_FAIL(err, QP_ERR_IO, "cannot make its file '" ID_FILE "': %s", strerror(error));
    return queue_set_folder(db, &id, err) == QUEUE_OK ? QP_OK : QP_ERR_IO;
}

/* Files are looked at before the queue, and the queue before the folder's id: the reverse of the order in which another
 * node would write them. */
qp_status storage_bind(const storage *self, database *db, qp_error *err) {
    QP_TRY(bind_anew(self, db, err));
    job_id wanted, found = {0};
    if (queue_get_folder(db, &wanted, err) == QUEUE_FAULT) return QP_ERR_IO;
    const int error = read_id(self, &found);
    if (error && error != ENOENT && error != EBADMSG)
        return QP_FAIL(err, QP_ERR_IO, "cannot read its file '" ID_FILE "': %s", strerror(error));
    if (job_id_equal(&wanted, &found)) return QP_OK;
    return QP_FAIL(err, QP_ERR_IO,
                   "the database belongs to another folder, whose file '" ID_FILE
                   "' holds %s; all nodes must share that one",
                   wanted.text);
}

/* ---- Reuse ---- */

/* Each job has a name of its own for the bytes, so either can be deleted alone. A sweep spares young files. */
static bool link_result(const storage *self, const job *from, const job *to) {
    char old_path[PATH_MAX], new_path[PATH_MAX];
    storage_path(self, from, FILE_RESULT, old_path);
    storage_path(self, to, FILE_RESULT, new_path);
    if (utimensat(AT_FDCWD, old_path, NULL, 0) != 0 || link(old_path, new_path) != 0) return false;
    if (files_sync_parent(new_path) == 0) return true;
    unlink(new_path);
    return false;
}

bool storage_reuse_result(const storage *self, database *db, job *target) {
    job twin = {0};
    if (!target->may_reuse || queue_get_twin(db, target, &twin, NULL) != QUEUE_OK) return false;
    if (!link_result(self, &twin, target)) {
        job_release(&twin);
        return false;
    }
    job_release(target);
    target->outcome = twin.outcome;
    target->outcome.reused_from = twin.id;
    return true;
}
