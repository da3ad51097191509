/* The frame of the commands that look at meshes or .qpz files, and write a file and a report. */
#ifndef QP_SERVER_CLI_INSPECTION_H
#define QP_SERVER_CLI_INSPECTION_H

#include "server/cli/command.h"
#include "server/cli/progress.h"
#include "server/cli/subject.h"

typedef struct inspection {
    const char *output_path, *report_path; /* each may be NULL */
    bool needs_meshes;
    /* Fills `result`, or writes to `sink`. */
    qp_status (*run)(struct inspection *self, qp_error *err);
    void *options;

    subject subjects[2]; /* one for each operand */
    qp_run_options run_options;
    progress_line progress;
    qp_sink sink;
    qp_buffer result, report;
} inspection;

/* The two files appear whole, or not at all. */
exit_code inspection_run(const invocation *call, inspection *self);

/* Whether the path ends in a dot and that extension, in any case, or is a stream. */
bool inspection_may_write(const char *path, const char *extension);

#endif
