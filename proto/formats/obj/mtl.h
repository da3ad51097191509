/* Wavefront material libraries. A material keeps its statements as text, and the readers of formats with like materials
 * give theirs in that form too. */
#ifndef QP_PROTO_FORMATS_OBJ_MTL_H
#define QP_PROTO_FORMATS_OBJ_MTL_H

#include "proto/formats/reading/builder.h"
#include "proto/io/output.h"

/* What usemtl says for faces without a material, as Blender has it. */
#define QP_MTL_NO_MATERIAL "(null)"

/* ---- Reading ---- */

/* Adds the materials of the libraries that an mtllib statement names. One that is missing is only noted. */
qp_status qp_mtl_read(qp_builder *builder, qp_span names);

/* Gives a material its statements. Textures that lie in an archive around the model are embedded. */
qp_status qp_mtl_define(qp_builder *builder, uint32_t material, qp_span statements);

/* The same for a material of just a colour and its alpha. */
qp_status qp_mtl_define_colour(qp_builder *builder, uint32_t material, const double colour[4]);

/* The same for one of just a colour texture. */
qp_status qp_mtl_define_texture(qp_builder *builder, uint32_t material, qp_span path);

/* Adds a material without statements, whether or not another has its name. */
qp_status qp_mtl_add(qp_builder *builder, qp_span name, uint32_t *material);

/* Embeds the image that statements name by `path`, unless there is one. */
qp_status qp_mtl_embed(qp_builder *builder, qp_span path, qp_span content);

/* Gives the builder's triangles from here on a material of just this colour texture. */
qp_status qp_mtl_use_texture(qp_builder *builder, qp_span path);

/* ---- Statements ---- */

/* Whether `statements`, which may be NULL, have the lower-case keyword. `*arguments` then stands behind it. */
bool qp_mtl_find(const char *statements, const char *keyword, qp_input *arguments);

/* The file of a texture statement, without its options; empty if there is none. */
qp_span qp_mtl_texture(const char *statements, const char *keyword);

/* The same for one statement, whatever kind of texture it names. */
qp_span qp_mtl_texture_of(qp_span statement);

/* Writes a line of finite numbers, each to six decimal places. */
void qp_mtl_put_numbers(qp_output *out, const char *keyword, const double *values, size_t count);

/* Maps the paths by which statements name embedded images to their numbers. False when memory ran out. */
bool qp_mtl_map_images(const qp_outline *outline, qp_name_map *images);

#endif
