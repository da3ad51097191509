/* assimp cuts a mesh into one for each material, and gives each corner a vertex of its own. This joins them again. */
#ifndef QP_PROTO_FORMATS_ASSIMP_IMPORTED_SHAPES_H
#define QP_PROTO_FORMATS_ASSIMP_IMPORTED_SHAPES_H

#include "proto/formats/assimp/imported.h"

/* What all the shapes of a scene share. */
typedef struct qp_shape_joiner {
    qp_builder *builder;
    const qp_imported *imported;
    const uint32_t *materials; /* the outline's, for each imported one */
    bool marks_holes;
    int64_t hole_steps_left;
} qp_shape_joiner;

/* Adds a shape of the listed meshes. */
qp_status qp_imported_add_shape(qp_shape_joiner *joiner, qp_words meshes, qp_caption caption);

#endif
