/* A progress line on standard error, drawn only when that is a terminal. */
#ifndef QP_SERVER_CLI_PROGRESS_H
#define QP_SERVER_CLI_PROGRESS_H

#include "proto/quadpress.h"

/* Starts zeroed. */
typedef struct progress_line {
    const char *output; /* what warnings are about */
    char label[41];
    const char *stage;
    int percent;
} progress_line;

bool progress_is_shown(void);

/* Hooks the line into `run`. */
void progress_begin(progress_line *self, const char *path, qp_run_options *run);
/* Has the warnings of `run` printed, in place of the line. */
void progress_tell_warnings(progress_line *self, const char *output, qp_run_options *run);
/* Wipes the line; call it before printing anything else. */
void progress_end(progress_line *self);

#endif
