#include "server/cli/output.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/options/options.h"
#include "server/base/log.h"

/* ---- Leaving nothing behind after a signal ---- */

static _Atomic(output *) temporaries; /* a list */

static void remove_temporaries_and_die(int signal_number) {
    for (output *each = temporaries; each; each = each->next_temporary) unlink(each->draft.temporary);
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
    return output_descriptor(path) >= 0 || qp_is_stream(path);
}

/* Opening /dev/stdout anew would lose the position of a redirected file, and fails for a socket. */
static int open_stream(const char *path, int *fd) {
    const int inherited = output_descriptor(path);
    *fd = inherited >= 0 ? dup(inherited) : open(path, O_WRONLY | O_CLOEXEC);
    return *fd >= 0 ? 0 : errno;
}

static int open_temporary(output *self, int *fd) {
    const int error = qp_draft_plan(&self->draft, self->name);
    if (error) return error;
    remember_temporary(self);
    return qp_draft_create(&self->draft, fd);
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
    qp_draft_discard(&self->draft);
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
    if (!self->error) self->error = qp_draft_commit(&self->draft);
    output_discard(self);
    return tell_error(self);
}
