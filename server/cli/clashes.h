/* Keeps a command from writing over one of its inputs, or twice to one place, under whatever names. */
#ifndef QP_SERVER_CLI_CLASHES_H
#define QP_SERVER_CLI_CLASHES_H

#include "server/cli/command.h"

typedef struct planned_output {
    const char *path;
    const char *source; /* the input that it comes from; for a report, "the report" */
} planned_output;

/* The inputs are the call's operands. Anything but EXIT_DONE has been explained to the user. */
exit_code refuse_clashes(const invocation *call, const planned_output *outputs, size_t count);

#endif
