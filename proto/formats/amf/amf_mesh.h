/* An AMF object's mesh. A colour holds for all below it that have none, and may come after them, so triangles are held
 * back until their object ends. */
#ifndef QP_PROTO_FORMATS_AMF_AMF_MESH_H
#define QP_PROTO_FORMATS_AMF_AMF_MESH_H

#include "proto/formats/reading/builder.h"

typedef struct qp_amf_colour {
    double v[4];
} qp_amf_colour;

/* Colours are numbers in `colours`, or QP_NONE. */
typedef struct qp_amf_triangle {
    qp_triangle corners;
    uint32_t colour;
    uint32_t first_uv; /* of three in the channel, or QP_NONE */
} qp_amf_triangle;

typedef struct qp_amf_volume {
    size_t first_triangle;
    qp_label label;
    uint32_t colour;
} qp_amf_volume;

typedef struct qp_amf_mesh {
    QP_ARRAY(qp_amf_colour) colours;
    qp_indices vertex_colours;
    QP_ARRAY(qp_amf_triangle) triangles;
    QP_ARRAY(qp_amf_volume) volumes;
    uint32_t colour;
    size_t first_vertex; /* of the open mesh element, of which an object may have several */
    qp_channel *uvs, *normals;
} qp_amf_mesh;

/* Hands the triangles to the builder, which has their vertices. */
qp_status qp_amf_mesh_build(const qp_amf_mesh *mesh, qp_builder *builder);

/* Leaves it empty, and without a colour. */
void qp_amf_mesh_release(qp_amf_mesh *mesh);

#endif
