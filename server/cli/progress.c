#include "server/cli/progress.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "proto/io/files.h"
#include "server/base/log.h"
#include "server/base/text.h"

#define BAR "####################"
#define BAR_WIDTH ((int)sizeof BAR - 1)
#define WIPE_LINE "\r\033[K"

bool progress_is_shown(void) {
    const char *terminal = getenv("TERM");
    return isatty(STDERR_FILENO) && !(terminal && strcmp(terminal, "dumb") == 0);
}

static bool draw(void *user, const char *stage, double fraction) {
    progress_line *self = user;
    const int percent = (int)(fraction * 100);
    if (stage == self->stage && percent == self->percent) return true;
    self->stage = stage;
    self->percent = percent;
    fprintf(stderr, WIPE_LINE "%s [%-*.*s] %3d%% %s", self->label, BAR_WIDTH, percent * BAR_WIDTH / 100, BAR, percent,
            stage);
    return true;
}

void progress_begin(progress_line *self, const char *path, qp_run_options *run) {
    if (!progress_is_shown()) return;
    const char *name = qp_file_name(path);
    text_clean(self->label, sizeof self->label, name, strlen(name));
    run->progress = draw;
    run->progress_user = self;
}

static void print_warning(void *user, const char *sentence) {
    progress_line *self = user;
    progress_end(self);
    log_message("%s: warning: %s", self->output, sentence);
}

void progress_tell_warnings(progress_line *self, const char *output, qp_run_options *run) {
    self->output = output;
    run->warn = print_warning;
    run->warn_user = self;
}

void progress_end(progress_line *self) {
    if (self->stage) fputs(WIPE_LINE, stderr);
    self->stage = NULL;
}
