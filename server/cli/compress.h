/* A mesh file to the bytes of a .qpz and its report: what `encode` and a server's worker have in common. */
#ifndef QP_SERVER_CLI_COMPRESS_H
#define QP_SERVER_CLI_COMPRESS_H

#include "proto/quadpress.h"
#include "server/base/json.h"

/* With QP_OK the caller releases `qpz` and `*report`. A message does not name the file. Side files are read only
 * `with_side_files`, and then only in or below the folder of `path`. */
qp_status compress_file(const char *path, bool with_side_files, const qp_encode_options *options, qp_buffer *qpz,
                        json_t **report, qp_error *err);

#endif
