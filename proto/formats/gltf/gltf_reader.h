/* The parts of the glTF reader. Refusals name an element of the document, not a place in the file. */
#ifndef QP_PROTO_FORMATS_GLTF_GLTF_READER_H
#define QP_PROTO_FORMATS_GLTF_GLTF_READER_H

#include "proto/formats/gltf/gltf.h"
#include "proto/formats/reading/builder.h"
#include "proto/formats/wrapping/side_files.h"

/* Accessors may overlap or have no data, so a file may stand for more numbers than it has bytes, but only so many. */
#define QP_GLTF_FREE_NUMBERS ((uint64_t)1 << 26)
#define QP_GLTF_NUMBERS_PER_BYTE 32U

typedef struct qp_gltf_buffer {
    bool is_loaded;
    qp_span bytes;
    qp_bytes storage;
} qp_gltf_buffer;

typedef struct qp_gltf_reader {
    const qp_input *in;
    qp_builder *builder;
    json_t *root;
    qp_span binary_chunk;
    qp_gltf_buffer *buffers; /* with one to spare, for what Draco meshes decode to */
    qp_bytes *views;         /* what compressed buffer views have decoded to */
    uint64_t numbers_left;
} qp_gltf_reader;

/* An accessor's elements, one after the other. Its owner frees `numbers.items`. */
typedef struct qp_gltf_values {
    size_t count;
    unsigned width;
    QP_ARRAY(double) numbers;
} qp_gltf_values;

/* The number of an element of the root's array `list`, as `index` gives it. */
qp_status qp_gltf_index(const qp_gltf_reader *r, const char *list, const json_t *index, uint32_t *out);

/* A whole number below 2^53. `*out` stays as it is if the object has no such member. */
qp_status qp_gltf_size(const qp_gltf_reader *r, const json_t *object, const char *member, size_t *out);

qp_status qp_gltf_side_file(const qp_gltf_reader *r, qp_side_file_fn *fetch, const char *uri, qp_bytes *content);
qp_status qp_gltf_spend(qp_gltf_reader *r, uint64_t numbers);
qp_status qp_gltf_view(qp_gltf_reader *r, const json_t *index, qp_span *bytes);

/* Replaces `values` by those of an accessor, whose width must be from `least_width` to `most_width`. */
qp_status qp_gltf_accessor(qp_gltf_reader *r, const json_t *index, unsigned least_width, unsigned most_width,
                           qp_gltf_values *values);

/* An object's name, and its extras. */
qp_status qp_gltf_caption(const qp_gltf_reader *r, const json_t *object, qp_caption *out);

/* Whether materials and textures keep the extension of this name. */
bool qp_gltf_extension_is_kept(const char *name);

/* The extension that holds a buffer view's data, or NULL; and what that data decodes to, in the empty `out`. */
const json_t *qp_gltf_meshopt_of(const json_t *view);
qp_status qp_gltf_meshopt_decode(qp_gltf_reader *r, const json_t *extension, qp_span packed, qp_bytes *out);

/* Rewrites the document so that no primitive needs Draco. */
qp_status qp_gltf_expand_draco(qp_gltf_reader *r);

qp_status qp_gltf_read_materials(qp_gltf_reader *r);
qp_status qp_gltf_read_meshes(qp_gltf_reader *r);
qp_status qp_gltf_read_nodes(qp_gltf_reader *r);

#endif
