/* The files that a model file refers to, and those written beside one. */
#ifndef QP_PROTO_FORMATS_WRAPPING_SIDE_FILES_H
#define QP_PROTO_FORMATS_WRAPPING_SIDE_FILES_H

#include "proto/formats/wrapping/source.h"

/* What stands in a Git checkout for a large file that was not fetched. */
#define QP_LFS_SIGNATURE "version https://git-lfs"

/* Appends the file at a path as a model spells it. QP_ERR_IO, without a message, if there is no such file. */
typedef qp_status qp_side_file_fn(const qp_source *source, qp_span path, qp_bytes *content, qp_error *err);

/* Looks in the archives around the model. */
qp_side_file_fn qp_side_file_unpack;

/* The same, and failing that asks the caller for the path, and then for its last part alone. `content` starts empty. */
qp_side_file_fn qp_side_file_read;

/* -1 unless both are hexadecimal. */
int qp_hex_byte(const uint8_t digits[2]);

/* These append, and are false when memory ran out. */
bool qp_uri_unescape(qp_span uri, qp_bytes *path);
bool qp_uri_escape(qp_span path, qp_bytes *uri);

/* Appends the content of a URI that starts with "data:". */
qp_status qp_uri_data(const qp_input *in, const char *uri, qp_bytes *content);

#endif
