/* The accessors of one GLB mesh, which all its primitives share. */
#ifndef QP_PROTO_FORMATS_GLTF_GLB_VERTICES_H
#define QP_PROTO_FORMATS_GLTF_GLB_VERTICES_H

#include "proto/formats/gltf/glb_writer.h"
#include "proto/formats/writing/wedges.h"

/* Each gives the index of a new accessor, with an element for each of the `chosen` wedges. */
json_int_t qp_glb_add_positions(qp_glb_writer *g, const qp_wedges *wedges, const qp_indices *chosen, qp_point origin);
json_int_t qp_glb_add_values(qp_glb_writer *g, const qp_wedges *wedges, const qp_indices *chosen,
                             const qp_channel *channel);

/* Texture coordinates of (0, 0), for a textured material on faces that have none. */
json_int_t qp_glb_add_blank_uvs(qp_glb_writer *g, size_t count);

#endif
