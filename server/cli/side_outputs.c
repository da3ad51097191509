#include "server/cli/side_outputs.h"

#include <stdlib.h>

#include "server/base/files.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/cli/clashes.h"
#include "server/cli/output.h"

typedef struct side_output {
    struct side_output *earlier;
    char path[PATH_MAX];
    output file;
} side_output;

static bool write_latest(void *user, const void *data, size_t size) {
    side_outputs *self = user;
    output_write(&self->latest->file, data, size);
    self->failed = !output_flush(&self->latest->file);
    return !self->failed;
}

static bool start(side_outputs *self, const char *name) {
    if (self->latest && !output_close(&self->latest->file)) return false;
    side_output *side = calloc(1, sizeof *side);
    if (!side) {
        log_message("out of memory");
        return false;
    }
    side->earlier = self->latest;
    self->latest = side;
    const char *main_path = self->main_path;
    if (files_path(side->path, "%.*s%s", (int)(qp_file_name(main_path) - main_path), main_path, name) != 0) {
        log_message("cannot write %s: the path is too long", name);
        return false;
    }
    const planned_output both[] = {{main_path, "the mesh"}, {side->path, "its side file"}};
    return refuse_clashes(self->call, both, 2) == EXIT_DONE && output_open(&side->file, side->path);
}

bool side_outputs_open(void *user, const char *name, qp_sink *sink) {
    side_outputs *self = user;
    *sink = (qp_sink){write_latest, self};
    self->failed = !start(self, name);
    return !self->failed;
}

bool side_outputs_commit(side_outputs *self) {
    for (side_output *side = self->latest; side; side = side->earlier)
        if (!output_commit(&side->file)) return false;
    return true;
}

void side_outputs_release(side_outputs *self) {
    while (self->latest) {
        side_output *side = self->latest;
        self->latest = side->earlier;
        output_discard(&side->file);
        free(side);
    }
}
