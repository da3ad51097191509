/* Patches as bytes, one after another. They share their statistics, so a small one costs next to no header. */
#ifndef QP_CORE_PATCH_STREAM_H
#define QP_CORE_PATCH_STREAM_H

#include "core/base/work.h"
#include "core/entropy/coder.h"
#include "core/patch/patch.h"

typedef struct qp_patch_stream {
    qp_coder coder;
    struct qp_patch_model *model;
    size_t triangles_left; /* when reading: more is damage */
    qp_error *err;
} qp_patch_stream;

/* Close the stream either way. */
qp_status qp_patch_stream_open(qp_patch_stream *stream, qp_coder coder, size_t most_triangles, const qp_work *work);
/* Writes `patch`, which stays as it is, or reads into an empty one. */
qp_status qp_patch_stream_code(qp_patch_stream *stream, qp_patch *patch);
/* Finishes the bytes, if `status` is QP_OK and it is writing. Returns how it all went. */
qp_status qp_patch_stream_close(qp_patch_stream *stream, qp_status status);

#endif
