/* What 3MF and AMF say of a model as a whole: its unit, and entries such as its title, designer and licence. */
#ifndef QP_PROTO_FORMATS_READING_METADATA_H
#define QP_PROTO_FORMATS_READING_METADATA_H

#include "proto/formats/reading/builder.h"

/* Both formats are in millimetres unless they say otherwise, and have z up. An unknown unit is noted as a loss. */
qp_frame qp_metadata_frame(qp_builder *builder, qp_span unit);

/* Entries are kept as glTF keeps them: `copyright`, and the others in `extras`. A zeroed one has none. */
typedef struct qp_metadata {
    json_t *entries;
    qp_bytes name; /* of the entry being read */
} qp_metadata;

/* An entry comes in two steps, each with valid UTF-8. */
qp_status qp_metadata_name(qp_metadata *metadata, qp_builder *builder, qp_span name);
qp_status qp_metadata_value(qp_metadata *metadata, qp_builder *builder, qp_span value);

/* Moves the entries to the outline. */
qp_status qp_metadata_keep(const qp_metadata *metadata, qp_builder *builder);
void qp_metadata_release(qp_metadata *metadata);

#endif
