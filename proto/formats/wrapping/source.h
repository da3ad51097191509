/* What a caller hands in: a model file, perhaps inside gzip, zstd or zip, and the places where its side files lie. */
#ifndef QP_PROTO_FORMATS_WRAPPING_SOURCE_H
#define QP_PROTO_FORMATS_WRAPPING_SOURCE_H

#include "proto/formats/wrapping/archive.h"
#include "proto/quadpress.h"

#define QP_MAX_LAYERS 4U

/* One wrapping of the model. */
typedef struct qp_layer {
    qp_archive archive; /* empty for gzip and zstd */
    qp_span folder;     /* of the entry that `content` came from */
    qp_bytes content;
} qp_layer;

typedef struct qp_source {
    qp_span bytes; /* inside all layers; those of the archive for a 3MF package */
    const qp_read_options *options;
    qp_work *work;
    qp_allowance allowance;
    qp_layer layers[QP_MAX_LAYERS]; /* the outermost first */
    size_t layer_count;
    const qp_archive *package; /* the last layer's, if that is a 3MF package */
} qp_source;

/* Unwraps the model. The source must stay where it is, and be released whatever the result. */
qp_status qp_source_open(qp_source *source, qp_span bytes, const qp_read_options *options, qp_work *work);
void qp_source_release(qp_source *source);

/* Whether an archive holds a file that has not been read. */
bool qp_source_has_unused_files(const qp_source *source);

#endif
