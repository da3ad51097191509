/* The files that a model file refers to, and those written beside one. */
#ifndef QP_PROTO_FORMATS_SIDE_FILES_H
#define QP_PROTO_FORMATS_SIDE_FILES_H

#include "core/base/array.h"
#include "proto/formats/input.h"
#include "proto/quadpress.h"

/* Asks the resolver, which may be NULL, for a path as a file spells it, and failing that for its last part alone.
 * Fills the empty `content`, which the caller frees. QP_ERR_IO, without a message, if there is no such file. */
qp_status qp_side_file_read(const qp_resolver *resolver, qp_span path, qp_bytes *content, qp_error *err);

/* These append, and are false when memory ran out. */
bool qp_uri_unescape(const char *uri, qp_bytes *path);
bool qp_uri_escape(qp_span path, qp_bytes *uri);

/* Appends the content of a URI that starts with "data:". */
qp_status qp_uri_data(const qp_input *in, const char *uri, qp_bytes *content);

#endif
