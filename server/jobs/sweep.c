#include "server/jobs/sweep.h"

#include <dirent.h>
#include <string.h>
#include <unistd.h>

#include "core/base/error.h"
#include "server/base/files.h"
#include "server/base/log.h"

#define BATCH 256

qp_status sweep_old_jobs(const sweep *self, int64_t keep_ms) {
    for (size_t count = BATCH; count == BATCH && !atomic_load(self->stop);) {
        job_list expired = {0};
        const queue_result result = queue_expire(self->db, keep_ms, BATCH, &expired, self->err);
        count = expired.count;
        for (size_t i = 0; i < count; i++) {
            char path[PATH_MAX];
            storage_path(self->files, &expired.items[i], FILE_RESULT, path);
            unlink(path);
            storage_path(self->files, &expired.items[i], FILE_ORIGINAL, path);
            if (job_keeps_original(&expired.items[i]) && files_is_older(path, expired.items[i].finished + 1))
                unlink(path);
            LOG_INFO("job_expired", TEXT_FIELD("job", expired.items[i].id.text));
        }
        job_list_release(&expired);
        if (result != QUEUE_OK) return QP_ERR_IO;
    }
    return QP_OK;
}

/* Files of one folder, whose jobs are looked up together. */
typedef struct batch {
    char folder[PATH_MAX];
    char names[BATCH][NAME_MAX + 1];
    job_id owners[BATCH];
    size_t count;
} batch;

static bool is_file(const storage *files, const job *owner, job_file kind, const char *path) {
    char its_path[PATH_MAX];
    storage_path(files, owner, kind, its_path);
    return strcmp(path, its_path) == 0;
}

static bool needs(const storage *files, const job *owner, const char *path) {
    const bool running = owner->state == JOB_RUNNING;
    return (!job_has_ended(owner) && is_file(files, owner, FILE_INPUT, path)) ||
           (running && is_file(files, owner, FILE_DRAFT, path)) ||
           ((running || owner->state == JOB_DONE) && is_file(files, owner, FILE_RESULT, path));
}

static bool is_needed(const storage *files, const job_list *jobs, const job_id *owner, const char *path) {
    for (size_t i = 0; i < jobs->count; i++)
        if (job_id_equal(&jobs->items[i].id, owner)) return needs(files, &jobs->items[i], path);
    return false;
}

static qp_status sweep_batch(const sweep *self, batch *found, int64_t before_ms) {
    job_list jobs = {0};
    const queue_result result = queue_get_many(self->db, found->owners, found->count, &jobs, self->err);
    for (size_t i = 0; result == QUEUE_OK && i < found->count; i++) {
        char path[PATH_MAX];
        if (files_path(path, "%s/%s", found->folder, found->names[i]) == 0 &&
            !is_needed(self->files, &jobs, &found->owners[i], path) && files_is_older(path, before_ms) &&
            unlink(path) == 0)
            LOG_INFO("orphan_removed", TEXT_FIELD("path", path));
    }
    job_list_release(&jobs);
    found->count = 0;
    return result == QUEUE_OK ? QP_OK : QP_ERR_IO;
}

static qp_status sweep_folder(const sweep *self, storage_folder folder, int64_t before_ms) {
    batch found = {0};
    storage_folder_path(self->files, folder, found.folder);
    DIR *listing = opendir(found.folder);
    if (!listing) return QP_FAIL(self->err, QP_ERR_IO, "cannot list %s: %s", found.folder, strerror(errno));
    qp_status status = QP_OK;
    for (bool more = true; more && status == QP_OK && !atomic_load(self->stop);) {
        const struct dirent *entry = readdir(listing);
        more = entry != NULL;
        if (more && storage_owner_of(entry->d_name, &found.owners[found.count]))
            snprintf(found.names[found.count++], sizeof *found.names, "%s", entry->d_name);
        if (found.count == BATCH || (!more && found.count > 0)) status = sweep_batch(self, &found, before_ms);
    }
    closedir(listing);
    return status;
}

qp_status sweep_orphans(const sweep *self, int64_t before_ms) {
    for (storage_folder folder = 0; folder <= FOLDER_RESULTS; folder++) QP_TRY(sweep_folder(self, folder, before_ms));
    return QP_OK;
}
