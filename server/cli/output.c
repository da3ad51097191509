#include "server/cli/output.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/options/options.h"
#include "server/base/files.h"
#include "server/base/log.h"

/* ---- Leaving nothing behind after a signal ---- */

static _Atomic(output *) temporaries; /* a list */

static void remove_temporaries_and_die(int signal_number) {
    for (output *each = temporaries; each; each = each->next_temporary) unlink(each->temporary);
    raise(signal_number); /* SA_RESETHAND has restored the default */
}

static void catch_fatal_signals(void) {
    static const int fatal[] = {SIGHUP, SIGINT, SIGPIPE, SIGTERM};
    const struct sigaction cleanup = {.sa_handler = remove_temporaries_and_die, .sa_flags = (int)SA_RESETHAND};
    for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++) {
        struct sigaction present;
        /* One that is ignored, as under nohup, stays so. */
        if (sigaction(fatal[i], NULL, &present) == 0 && present.sa_handler == SIG_DFL)
            sigaction(fatal[i], &cleanup, NULL);
    }
}

static void remember_temporary(output *self) {
    catch_fatal_signals();
    atomic_store(&self->next_temporary, atomic_load(&temporaries));
    atomic_store(&temporaries, self);
}

static void forget_temporary(output *self) {
    _Atomic(output *) *link = &temporaries;
    while (atomic_load(link) && atomic_load(link) != self) link = &atomic_load(link)->next_temporary;
    if (atomic_load(link)) atomic_store(link, atomic_load(&self->next_temporary));
    self->temporary[0] = '\0';
}

/* ---- Opening ---- */

int output_descriptor(const char *path) {
    static const char *const folders[] = {"/dev/fd/", "/proc/self/fd/"};
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0) return STDOUT_FILENO;
    if (strcmp(path, "/dev/stderr") == 0) return STDERR_FILENO;
    for (size_t i = 0; i < sizeof folders / sizeof *folders; i++) {
        const size_t length = strlen(folders[i]);
        int64_t fd = 0;
        if (strncmp(path, folders[i], length) == 0 &&
            qp_parse_integer("descriptor", path + length, 0, INT_MAX, &fd, NULL) == QP_OK)
            return (int)fd;
    }
    return -1;
}

bool output_is_stream(const char *path) {
    struct stat info;
    return output_descriptor(path) >= 0 || (stat(path, &info) == 0 && !S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode));
}

/* Opening /dev/stdout anew would lose the position of a redirected file, and fails for a socket. */
static int open_stream(const char *path, int *fd) {
    const int inherited = output_descriptor(path);
    *fd = inherited >= 0 ? dup(inherited) : open(path, O_WRONLY | O_CLOEXEC);
    return *fd >= 0 ? 0 : errno;
}

/* A file that is replaced keeps its permissions, and a link to it stays a link. */
static int open_temporary(output *self, int *fd) {
    struct stat old;
    const bool replaces = stat(self->name, &old) == 0;
    if (!replaces && errno != ENOENT) return errno;
    if (replaces && S_ISDIR(old.st_mode)) return EISDIR;
    if (replaces && (access(self->name, W_OK) != 0 || !realpath(self->name, self->target))) return errno;

    char folder[PATH_MAX];
    uint64_t salt = 0;
    int error = replaces ? 0 : files_path(self->target, "%s", self->name);
    if (!error) error = files_parent(folder, self->target);
    if (!error && getentropy(&salt, sizeof salt) != 0) error = errno;
    if (!error) error = files_path(self->temporary, "%s.quadpress-%016" PRIx64, folder, salt);
    if (error) return error;

    remember_temporary(self);
    *fd = open(self->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (*fd < 0) return errno;
    if (replaces) (void)fchmod(*fd, old.st_mode & 0777); /* not every file system has permissions */
    return 0;
}

static bool tell_error(const output *self) {
    const char *name = strcmp(self->name, "-") == 0 ? "standard output" : self->name;
    if (self->error) log_message("cannot write %s: %s", name, strerror(self->error));
    return !self->error;
}

bool output_open(output *self, const char *path) {
    *self = (output){.name = path};
    int fd = -1;
    self->error = output_is_stream(path) ? open_stream(path, &fd) : open_temporary(self, &fd);
    if (!self->error) self->file = fdopen(fd, "wb");
    if (self->file) return true;
    if (!self->error) self->error = errno;
    if (fd >= 0) close(fd);
    output_discard(self);
    return tell_error(self);
}

/* ---- Writing ---- */

void output_write(output *self, const void *data, size_t size) {
    if (!self->error && size > 0 && fwrite(data, 1, size, self->file) != size) self->error = errno;
}

void output_write_line(output *self, const char *text, size_t size) {
    output_write(self, text, size);
    if (size == 0 || text[size - 1] != '\n') output_write(self, "\n", 1);
}

static bool write_to_sink(void *user, const void *data, size_t size) {
    output *self = user;
    output_write(self, data, size);
    return !self->error;
}

qp_sink output_sink(output *self) {
    return (qp_sink){.write = write_to_sink, .user = self};
}

bool output_flush(output *self) {
    if (!self->error && fflush(self->file) != 0) self->error = errno;
    return tell_error(self);
}

/* ---- Closing ---- */

void output_discard(output *self) {
    if (self->file) (void)fclose(self->file);
    self->file = NULL;
    if (self->temporary[0]) unlink(self->temporary);
    forget_temporary(self);
}

static void close_file(output *self) {
    if (self->file && fclose(self->file) != 0 && !self->error) self->error = errno;
    self->file = NULL;
}

bool output_close(output *self) {
    close_file(self);
    return tell_error(self);
}

bool output_commit(output *self) {
    close_file(self);
    if (!self->error && self->temporary[0] && rename(self->temporary, self->target) != 0) self->error = errno;
    if (!self->error) forget_temporary(self);
    output_discard(self);
    return tell_error(self);
}
