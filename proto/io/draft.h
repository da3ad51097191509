/* A file that appears whole or not at all: it is written under a hidden name, and then renamed. One that is replaced
 * keeps its permissions, and a link to it stays a link. Calls give 0 or an errno value. */
#ifndef QP_PROTO_IO_DRAFT_H
#define QP_PROTO_IO_DRAFT_H

#include <limits.h>
#include <stdbool.h>

/* A zeroed one has no file. */
typedef struct qp_draft {
    char temporary[PATH_MAX], target[PATH_MAX];
} qp_draft;

/* A pipe or a device, which can have no draft. */
bool qp_is_stream(const char *path);

/* Only chooses the names. */
int qp_draft_plan(qp_draft *draft, const char *path);
int qp_draft_create(const qp_draft *draft, int *fd);

int qp_draft_commit(qp_draft *draft);
/* Removes the file, unless it was committed. */
void qp_draft_discard(qp_draft *draft);

#endif
