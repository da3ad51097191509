/* What the parts of the glTF 2 reader and writer share. */
#ifndef QP_PROTO_FORMATS_GLTF_GLTF_H
#define QP_PROTO_FORMATS_GLTF_GLTF_H

#include <jansson.h>

#include "proto/io/output.h"
#include "proto/model/outline.h"

#define QP_GLB_MAGIC 0x46546C67U
#define QP_GLB_JSON 0x4E4F534AU
#define QP_GLB_BIN 0x004E4942U
#define QP_GLTF_INSTANCING "EXT_mesh_gpu_instancing"
#define QP_GLTF_DRACO "KHR_draco_mesh_compression"
#define QP_GLTF_MESHOPT "EXT_meshopt_compression"
#define QP_GLTF_MESHOPT_RATIFIED "KHR_meshopt_compression"

enum { QP_GLB_HEADER_SIZE = 12, QP_GLB_CHUNK_HEADER_SIZE = 8 };

enum {
    QP_GLTF_BYTE = 5120,
    QP_GLTF_UNSIGNED_BYTE = 5121,
    QP_GLTF_SHORT = 5122,
    QP_GLTF_UNSIGNED_SHORT = 5123,
    QP_GLTF_UNSIGNED_INT = 5125,
    QP_GLTF_FLOAT = 5126,
};

/* 0 for a number that is no component type. */
static inline size_t qp_gltf_component_size(size_t type) {
    if (type == QP_GLTF_UNSIGNED_INT || type == QP_GLTF_FLOAT) return 4;
    if (type == QP_GLTF_SHORT || type == QP_GLTF_UNSIGNED_SHORT) return 2;
    return type == QP_GLTF_BYTE || type == QP_GLTF_UNSIGNED_BYTE;
}

/* What a normalised component is divided by. */
static inline double qp_gltf_full_scale(size_t type) {
    if (type == QP_GLTF_SHORT || type == QP_GLTF_UNSIGNED_SHORT) return type == QP_GLTF_SHORT ? INT16_MAX : UINT16_MAX;
    return type == QP_GLTF_BYTE ? INT8_MAX : type == QP_GLTF_UNSIGNED_BYTE ? UINT8_MAX : 1;
}

/* For a width from 1 to 4. */
static inline const char *qp_gltf_type_name(unsigned width) {
    static const char *const NAMES[] = {"SCALAR", "VEC2", "VEC3", "VEC4"};
    return NAMES[width - 1];
}

/* The translation, the rotation and the scale of a pose. */
typedef struct qp_gltf_pose_part {
    const char *property, *attribute;
    unsigned first, width;
} qp_gltf_pose_part;

static inline qp_gltf_pose_part qp_gltf_pose_part_at(size_t i) {
    static const qp_gltf_pose_part PARTS[] = {{"translation", "TRANSLATION", QP_POSE_TRANSLATION, 3},
                                              {"rotation", "ROTATION", QP_POSE_ROTATION, 4},
                                              {"scale", "SCALE", QP_POSE_SCALE, 3}};
    return PARTS[i];
}

/* The element of the array `list` whose number is `index`. NULL if any of that is amiss. */
static inline json_t *qp_gltf_element(const json_t *list, const json_t *index) {
    const double number = json_is_number(index) ? json_number_value(index) : -1.0;
    const bool is_valid = number >= 0.0 && number < (double)json_array_size(list) && (double)(size_t)number == number;
    return is_valid ? json_array_get(list, (size_t)number) : NULL;
}

/* QP_ERR_MEMORY, or QP_ERR_BAD_INPUT with its cause in `error`. */
qp_status qp_gltf_parse(const void *text, size_t size, json_t **out, json_error_t *error);

/* Gives NULL for no text. */
qp_status qp_gltf_parse_text(const qp_outline *outline, qp_text text, json_t **out, qp_error *err);

/* Compact text with few digits that gives every number back. The caller frees it. NULL when memory ran out. */
char *qp_gltf_spell(const json_t *value);

/* Adds that text to the outline; 0 for NULL or an empty object. */
qp_status qp_gltf_keep_text(qp_outline *outline, const json_t *value, qp_text *out, qp_error *err);

/* Writes a whole GLB. False, with nothing written, if it would pass 4 GiB. */
bool qp_glb_put_chunks(qp_output *out, qp_span text, qp_span binary);

#endif
