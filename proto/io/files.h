/* Files on the disk, and the parts of their paths. */
#ifndef QP_PROTO_IO_FILES_H
#define QP_PROTO_IO_FILES_H

#include <limits.h>

#include "core/base/array.h"
#include "core/base/error.h"
#include "proto/quadpress.h"

/* Of a file, and of all that it unpacks to. */
#define QP_MAX_FILE_BYTES ((uint64_t)16 << 30)

struct qp_work;

qp_status qp_check_file_size(uint64_t size, qp_error *err);

/* Reads a file or a pipe into `out`, which starts empty and is the caller's to free whatever the result. It keeps room
 * for one more byte. `work` may be NULL. Gives 0 or an errno value: EFBIG past the limit, and ECANCELED if told to
 * stop. */
int qp_read_descriptor(int fd, qp_bytes *out, struct qp_work *work);
int qp_read_path(const char *path, qp_bytes *out, struct qp_work *work);

/* The status and the message for what those gave. */
qp_status qp_read_status(int error, const char *what, qp_error *err);

/* Gives the sink all that can be read. False if either fails. */
bool qp_pass_on(int fd, qp_sink sink);

/* All of it. Gives 0 or an errno value. */
int qp_write_descriptor(int fd, const void *data, size_t size);

/* What follows the last '/'. */
const char *qp_file_name(const char *path);
/* The last '.' of the file's name, or the end of the path. A leading dot starts no extension. */
const char *qp_file_extension(const char *path);
/* The name before that. */
void qp_file_stem(const char *path, char out[NAME_MAX + 1]);

#endif
