/* The parts of the task that calls assimp. Only they see its structures. */
#ifndef QP_PROTO_FORMATS_ASSIMP_ASSIMP_TASK_H
#define QP_PROTO_FORMATS_ASSIMP_ASSIMP_TASK_H

#include <assimp/scene.h>

#include "proto/formats/assimp/imported.h"
#include "proto/io/output.h"

/* The structures in the headers are those of this major version. */
#define QP_ASSIMP_FILE "libassimp.so.5"

/* Gives a mesh, whose indices were cut to 16 bits, the whole ones from its Draco stream. False if that fails. */
bool qp_assimp_widen_indices(struct aiMesh *mesh, qp_span stream);

/* These two write the bytes that imported.h describes. */
void qp_assimp_relay_scene(qp_output *out, const struct aiScene *scene);
void qp_assimp_relay_refusal(qp_output *out, qp_status status, const char *message);

/* The MTL statements of a material. An embedded texture is named by '*' and its number. */
void qp_assimp_put_statements(qp_output *out, const struct aiScene *scene, const struct aiMaterial *material);
qp_span qp_assimp_material_name(const struct aiMaterial *material);

static inline qp_span qp_assimp_span(const struct aiString *string) {
    return (qp_span){(const uint8_t *)string->data,
                     (const uint8_t *)string->data + strnlen(string->data, sizeof string->data)};
}

#endif
