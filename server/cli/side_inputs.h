/* The files beside an input on the command line. */
#ifndef QP_SERVER_CLI_SIDE_INPUTS_H
#define QP_SERVER_CLI_SIDE_INPUTS_H

#include <limits.h>

#include "proto/quadpress.h"

/* Gives the real path of an input's folder. False for standard input and the like, which lie in none of the user's. */
bool side_inputs_folder(const char *input, char folder[PATH_MAX]);

/* The `read_side_file` of qp_read_options, with that folder for `user`. A name is found in another letter case too.
 * Links are followed, but not out of the folder, nor to a pipe or a device. */
bool side_inputs_read(void *user, const char *relative, qp_sink content);

#endif
