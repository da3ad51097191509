/* The files that go beside an output, such as an OBJ's materials. None appears before all are written whole.
 * Calls that return false have printed the cause. */
#ifndef QP_SERVER_CLI_SIDE_OUTPUTS_H
#define QP_SERVER_CLI_SIDE_OUTPUTS_H

#include "server/cli/command.h"

/* Starts zeroed but for the first two. */
typedef struct side_outputs {
    const invocation *call;
    const char *main_path;
    struct side_output *latest;
    bool failed;
} side_outputs;

/* Ends the file before, and starts one of this name in the folder of the main output. `user` is the side_outputs. */
bool side_outputs_open(void *user, const char *name, qp_sink *sink);
bool side_outputs_commit(side_outputs *self);

/* Discards what is not committed. */
void side_outputs_release(side_outputs *self);

#endif
