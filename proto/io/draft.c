#include "proto/io/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/io/files.h"

bool qp_is_stream(const char *path) {
    struct stat info;
    return stat(path, &info) == 0 && !S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode);
}

int qp_draft_plan(qp_draft *draft, const char *path) {
    struct stat old;
    const bool replaces = stat(path, &old) == 0;
    if (!replaces && errno != ENOENT) return errno;
    if (replaces && S_ISDIR(old.st_mode)) return EISDIR;
    if (replaces && (access(path, W_OK) != 0 || !realpath(path, draft->target))) return errno;
    if (!replaces && snprintf(draft->target, PATH_MAX, "%s", path) >= PATH_MAX) return ENAMETOOLONG;

    uint64_t salt = 0;
    if (getentropy(&salt, sizeof salt) != 0) return errno;
    const int folder = (int)(qp_file_name(draft->target) - draft->target);
    if (snprintf(draft->temporary, PATH_MAX, "%.*s.quadpress-%016" PRIx64, folder, draft->target, salt) < PATH_MAX)
        return 0;
    draft->temporary[0] = '\0';
    return ENAMETOOLONG;
}

int qp_draft_create(const qp_draft *draft, int *fd) {
    *fd = open(draft->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (*fd < 0) return errno;
    struct stat old;
    if (stat(draft->target, &old) == 0) (void)fchmod(*fd, old.st_mode & 0777); /* not every file system has those */
    return 0;
}

int qp_draft_commit(qp_draft *draft) {
    if (draft->temporary[0] && rename(draft->temporary, draft->target) != 0) return errno;
    draft->temporary[0] = '\0';
    return 0;
}

void qp_draft_discard(qp_draft *draft) {
    if (draft->temporary[0]) unlink(draft->temporary);
    draft->temporary[0] = '\0';
}
