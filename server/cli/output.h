/* A command's output. A file appears whole or not at all, even after a signal. Streams
 * (pipes, devices, "-" and /dev/stdout) are written in place. Calls that return false have printed the cause. */
#ifndef QP_SERVER_CLI_OUTPUT_H
#define QP_SERVER_CLI_OUTPUT_H

#include <stdio.h>

#include "proto/io/draft.h"
#include "proto/quadpress.h"

/* A zeroed output is closed. It must not move while it is open or has a temporary file. */
typedef struct output {
    const char *name; /* as the user gave it */
    FILE *file;
    int error; /* the errno of the first failure */
    qp_draft draft;
    _Atomic(struct output *) next_temporary;
} output;

bool output_is_stream(const char *path);
/* The descriptor that `path` stands for, or -1. */
int output_descriptor(const char *path);

bool output_open(output *self, const char *path);

/* A failure to write is remembered, and told by output_flush() or output_commit(). */
void output_write(output *self, const void *data, size_t size);
qp_sink output_sink(output *self);
bool output_flush(output *self);

/* Ends the writing, but leaves the file under its temporary name. */
bool output_close(output *self);

/* Both close the output. Discarding a closed one does nothing. */
bool output_commit(output *self);
void output_discard(output *self);

/* Writes the text and, if it lacks one, a newline. */
void output_write_line(output *self, const char *text, size_t size);

#endif
