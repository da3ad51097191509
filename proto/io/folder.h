/* The files beside a model on the disk. */
#ifndef QP_PROTO_IO_FOLDER_H
#define QP_PROTO_IO_FOLDER_H

#include <limits.h>

#include "proto/quadpress.h"

/* Gives the real path of a file's folder. False for standard input and the like, which lie in none of the user's. */
bool qp_folder_of(const char *path, char folder[PATH_MAX]);

/* A `read_side_file` of qp_read_options, with that folder for `user`. A name is found in another letter case too.
 * Links are followed, but not out of the folder, nor to a pipe or a device. */
bool qp_folder_read(void *user, const char *relative, qp_sink content);

#endif
