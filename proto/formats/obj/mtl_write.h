/* The side files of an OBJ: its material library, and the images that the model embeds. */
#ifndef QP_PROTO_FORMATS_OBJ_MTL_WRITE_H
#define QP_PROTO_FORMATS_OBJ_MTL_WRITE_H

#include "proto/formats/writing/writing.h"
#include "proto/io/name_map.h"

#define QP_MAX_IMAGE_FILES 10000U
#define QP_MOST_STEM_BYTES 200U

typedef struct qp_mtl_writer {
    qp_writing *writing;
    const qp_outline *outline;
    json_t *names;      /* of each material; unlike glTF's, no two are the same */
    json_t *shared;     /* glTF's textures */
    qp_name_map images; /* the embedded ones, by their paths */
    char stem[QP_MOST_STEM_BYTES + 1];
} qp_mtl_writer;

/* Fills a zeroed writer, writes the side files, and puts the mtllib statements into the OBJ. Release it either way. */
qp_status qp_mtl_write(qp_mtl_writer *m, qp_writing *writing);
void qp_mtl_writer_release(qp_mtl_writer *m);

static inline const char *qp_mtl_writer_name(const qp_mtl_writer *m, size_t material) {
    return json_string_value(json_array_get(m->names, material));
}

#endif
