/* Wavefront material libraries. A material keeps its statements as text. */
#ifndef QP_PROTO_FORMATS_MTL_H
#define QP_PROTO_FORMATS_MTL_H

#include "proto/formats/builder.h"

/* What usemtl says for faces without a material, as Blender has it. */
#define QP_MTL_NO_MATERIAL "(null)"

/* Adds the materials of the libraries that an mtllib statement names. One that is missing is only noted. */
qp_status qp_mtl_read(qp_builder *builder, qp_span names);

/* Gives the builder's triangles from here on a material of just this colour texture. */
qp_status qp_mtl_use_texture(qp_builder *builder, qp_span path);

/* Whether `statements`, which may be NULL, have the lower-case keyword. `*arguments` then stands behind it. */
bool qp_mtl_find(const char *statements, const char *keyword, qp_input *arguments);

/* The file of a texture statement, without its options; empty if there is none. */
qp_span qp_mtl_texture(const char *statements, const char *keyword);

#endif
