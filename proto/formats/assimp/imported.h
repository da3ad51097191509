/* A scene as assimp reads it. It comes as one run of bytes, so that assimp can run in another process, and is checked
 * as any file is.
 *
 * Numbers are 32 bits wide and little-endian, text and files follow their size, and a list follows its count:
 *
 *     status; and unless that is QP_OK, just a message
 *     extras, centimetres in a unit, up axis
 *     images: path, file
 *     materials: name, MTL statements
 *     meshes: name, material, list of positions, list of channels, list of faces' sizes, their corners
 *         channel: kind, a value for each position
 *     nodes: name, parent, three rows of a matrix, list of meshes */
#ifndef QP_PROTO_FORMATS_ASSIMP_IMPORTED_H
#define QP_PROTO_FORMATS_ASSIMP_IMPORTED_H

#include "proto/formats/reading/builder.h"
#include "proto/io/bytes.h"

enum { QP_IMPORTED_WORD = 4 };

/* So many words at any alignment, as integers or floats. */
typedef struct qp_words {
    const uint8_t *at;
    size_t count;
} qp_words;

static inline uint32_t qp_word_at(qp_words words, size_t i) {
    return qp_load_u32(words.at + QP_IMPORTED_WORD * i, QP_LITTLE_ENDIAN);
}

static inline double qp_float_at(qp_words words, size_t i) {
    return qp_load_f32(words.at + QP_IMPORTED_WORD * i, QP_LITTLE_ENDIAN);
}

static inline unsigned qp_imported_width(qp_channel_kind kind) {
    return kind == QP_CHANNEL_UV ? 2 : kind == QP_CHANNEL_COLOUR ? 4 : 3;
}

typedef struct qp_imported_channel {
    qp_channel_kind kind;
    qp_words values;
} qp_imported_channel;

typedef struct qp_imported_mesh {
    qp_span name;
    uint32_t material; /* or QP_NONE */
    qp_words positions, sizes, corners;
    qp_imported_channel channels[QP_MOST_CHANNELS];
    unsigned channel_count;
} qp_imported_mesh;

typedef struct qp_imported_node {
    qp_span name;
    uint32_t parent; /* an earlier node, or QP_NONE */
    qp_words matrix, meshes;
} qp_imported_node;

/* An image's path and file, or a material's name and statements. */
typedef struct qp_imported_pair {
    qp_span name, content;
} qp_imported_pair;

typedef QP_ARRAY(qp_imported_pair) qp_imported_pairs;

/* Every index in it is in range. */
typedef struct qp_imported {
    qp_bytes bytes; /* which all else points into */
    unsigned extras;
    qp_frame frame; /* only of FBX */
    qp_imported_pairs images, materials;
    QP_ARRAY(qp_imported_mesh) meshes;
    QP_ARRAY(qp_imported_node) nodes;
} qp_imported;

typedef struct qp_import {
    qp_span file;
    const char *extension;        /* chooses among assimp's readers */
    uint64_t packed_numbers;      /* that it stands for beyond its size, which with that sets the task's limits */
    bool marks_holes;             /* see QP_HOLE_MARK_CORNERS */
    const qp_span *draco_streams; /* of each mesh of a GLB, which declares indices of 16 bits */
    size_t draco_count;
} qp_import;

/* So many vertices need no more than those 16 bits. */
#define QP_DRACO_NARROW_VERTICES 65536U

/* assimp knows no holes. A face of so many corners in one place says that the next is a hole in the one before. */
#define QP_HOLE_MARK_CORNERS 7U

/* Runs assimp, through the caller's `isolate` if there is one. Release the zeroed `out` whatever the result. */
qp_status qp_imported_load(const qp_builder *builder, const qp_import *import, qp_imported *out);
void qp_imported_release(qp_imported *imported);

/* Hands a scene to the builder. */
qp_status qp_imported_build(qp_builder *builder, const qp_imported *imported, bool marks_holes);

/* Loads and builds. */
qp_status qp_import_scene(qp_builder *builder, const qp_import *import);

/* The task that makes the bytes. `import` is a qp_import. */
bool qp_assimp_run(void *import, qp_sink result);

#endif
