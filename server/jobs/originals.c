#include "server/jobs/originals.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "server/base/files.h"
#include "server/base/timestamp.h"

/* They must never be the reason that an upload is refused. */
static bool has_room(const backend *back) {
    struct statvfs disk;
    if (statvfs(back->files.root, &disk) != 0) return false;
    return disk.f_bavail >= disk.f_blocks / 10 &&
           (uint64_t)disk.f_bavail * disk.f_frsize / 16 >= back->settings.min_free;
}

void originals_keep(const backend *back, const job *owner) {
    if (!back->settings.originals_ms || !job_keeps_original(owner) || !has_room(back)) return;
    char input[PATH_MAX], original[PATH_MAX];
    storage_path(&back->files, owner, FILE_INPUT, input);
    storage_path(&back->files, owner, FILE_ORIGINAL, original);
    if (link(input, original) != 0 && errno == EEXIST) utimensat(AT_FDCWD, original, NULL, 0);
}

void originals_sweep(const backend *back) {
    const int64_t before_ms = has_room(back) ? timestamp_now() - back->settings.originals_ms : INT64_MAX;
    char folder[PATH_MAX], path[PATH_MAX];
    storage_folder_path(&back->files, FOLDER_ORIGINALS, folder);
    DIR *listing = opendir(folder);
    if (!listing) return;
    for (const struct dirent *entry = readdir(listing); entry; entry = readdir(listing))
        if (job_is_digest(entry->d_name) && files_path(path, "%s/%s", folder, entry->d_name) == 0 &&
            files_is_older(path, before_ms))
            unlink(path);
    closedir(listing);
}
