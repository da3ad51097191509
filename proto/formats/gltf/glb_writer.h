/* The parts of the GLB writer. The document and its binary chunk are built in memory. */
#ifndef QP_PROTO_FORMATS_GLTF_GLB_WRITER_H
#define QP_PROTO_FORMATS_GLTF_GLB_WRITER_H

#include "proto/formats/gltf/gltf.h"
#include "proto/formats/writing/writing.h"
#include "proto/io/name_map.h"

enum { QP_GLB_NO_TARGET = 0, QP_GLB_VERTICES = 34962, QP_GLB_INDICES = 34963 };

/* A written mesh. A shape has one, or if the model has no nodes, one for each name among its labels. */
typedef struct qp_glb_mesh {
    uint32_t shape;
    qp_text node_name;
    qp_point origin; /* what its positions are relative to */
} qp_glb_mesh;

/* The first failure is kept in `status`. Every call may go on after it, with NULL for any JSON value. */
typedef struct qp_glb_writer {
    qp_writing *writing;
    const qp_outline *outline;
    qp_status status;
    json_t *root;
    json_t *used, *required; /* sets of extensions */
    qp_bytes binary;
    qp_name_map images;        /* the embedded ones, by the paths in MTL statements */
    qp_indices uv_sets_needed; /* by each material */
    QP_ARRAY(qp_glb_mesh) meshes;
} qp_glb_writer;

/* Returns `granted`. If that is false, memory ran out. */
bool qp_glb_check(qp_glb_writer *g, bool granted);

/* These take `value` over. The second adds it to the array `list`, which it creates if need be, and gives its index. */
void qp_glb_set(qp_glb_writer *g, json_t *object, const char *key, json_t *value);
json_int_t qp_glb_append(qp_glb_writer *g, json_t *object, const char *list, json_t *value);

/* NULL for no text. */
json_t *qp_glb_parse(qp_glb_writer *g, qp_text text);
void qp_glb_set_text(qp_glb_writer *g, json_t *object, const char *key, qp_text text);
/* A new object. */
json_t *qp_glb_captioned(qp_glb_writer *g, qp_caption caption);
json_t *qp_glb_numbers(qp_glb_writer *g, const double *values, size_t count);

/* Adds a buffer view, whose index goes to `*view`, and returns its zeroed bytes for the caller to fill at once. NULL
 * after a failure. `stride` is 0 for elements without gaps. */
uint8_t *qp_glb_view(qp_glb_writer *g, size_t size, size_t stride, int target, json_int_t *view);

/* Adds an accessor of the whole of a view, and gives its index. */
json_int_t qp_glb_accessor(qp_glb_writer *g, json_int_t view, int component_type, unsigned width, size_t count);

/* The nearest finite float. */
float qp_glb_float(double value);

void qp_glb_add_materials(qp_glb_writer *g);
void qp_glb_add_meshes(qp_glb_writer *g);
void qp_glb_add_nodes(qp_glb_writer *g);

#endif
