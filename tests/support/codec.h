/* Round trips through the public calls. */
#ifndef QP_TESTS_SUPPORT_CODEC_H
#define QP_TESTS_SUPPORT_CODEC_H

#include <jansson.h>

#include "tests/support/shapes.h"

typedef struct trip {
    qp_model *original, *decoded;
    qp_buffer file;
    json_t *report;
} trip;

/* Takes over the model. Encodes, decodes, and holds the report's bound against sampled distances. */
trip round_trip(qp_model *model, qp_encode_options options);
/* Releases the mesh. */
trip round_trip_mesh(qp_mesh mesh, qp_encode_options options);
void trip_release(trip *t);

/* A member of a member of the report. */
double reported(const trip *t, const char *group, const char *name);
json_t *reported_part(const trip *t, size_t index);
const char *method_of_part(const trip *t, size_t index);
size_t reported_functions(const trip *t, const char *kind);

qp_model *decode_at_lod(const trip *t, unsigned lod);
json_t *exported(const trip *t);
/* The same file and mesh from scalar kernels on one thread. */
void expect_same_anywhere(const trip *t, qp_encode_options options);
/* Releases the mesh. */
void expect_encode_refusal(qp_mesh mesh, qp_encode_options options, qp_status status, const char *part_of_message);

/* Each mesh at a node of its own, shifted along x, with its shape's number. Releases the meshes. */
typedef struct test_node {
    uint32_t shape;
    double shift, scale;
} test_node;
qp_model *model_of_nodes(qp_mesh *meshes, size_t mesh_count, const test_node *nodes, size_t node_count);

#endif
