/* A folder on the disk for one test. */
#ifndef QP_TESTS_SUPPORT_DISK_H
#define QP_TESTS_SUPPORT_DISK_H

#include <limits.h>

#include "tests/support/files.h"

typedef struct disk {
    char folder[PATH_MAX / 2], path[PATH_MAX];
} disk;

void disk_open(disk *self);
/* Valid until the next call. */
const char *disk_path(disk *self, const char *name);
/* Frees `file`. */
void disk_put(disk *self, const char *name, qp_bytes file);
/* Removes all that is in it, and gives the names in order, each followed by a space. */
const char *disk_clear(disk *self);
void disk_close(disk *self);

#endif
