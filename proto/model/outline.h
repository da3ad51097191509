/* All of a model that is no geometry: names, the hierarchy, materials and images. A zeroed outline is empty. */
#ifndef QP_PROTO_MODEL_OUTLINE_H
#define QP_PROTO_MODEL_OUTLINE_H

#include "core/base/map.h"
#include "core/scene/scene.h"
#include "proto/io/input.h"
#include "proto/quadpress.h"

#define QP_MAX_PLACEMENTS 4000000U
/* Of shapes, nodes, instances, scenes, labels, materials and images, each. */
#define QP_MAX_OUTLINE_ROWS 4000000U
/* Of a packed outline before compression, without its images. */
#define QP_MAX_OUTLINE_BYTES (256U << 20)

/* Where a string starts in the outline's `text`; 0 stands for none. All but MTL text and paths are valid UTF-8. */
typedef uint32_t qp_text;

typedef struct qp_caption {
    qp_text name;
    qp_text custom; /* glTF's `extras`, as JSON */
} qp_caption;

enum { QP_POSE_TRANSLATION = 0, QP_POSE_ROTATION = 3, QP_POSE_SCALE = 7, QP_POSE_VALUES = 12 };

/* A transform as its file gave it: three rows of a matrix, or a translation, a quaternion (x, y, z, w) and a scale. */
typedef struct qp_pose {
    bool is_matrix;
    double v[QP_POSE_VALUES];
} qp_pose;

typedef struct qp_node {
    qp_caption caption;
    uint32_t parent; /* an earlier node, or QP_NONE */
    uint32_t shape;  /* or QP_NONE */
    qp_pose pose;
    uint32_t first_instance, instance_count; /* with any, the shape stands at each of these poses within the node */
} qp_node;

/* One of glTF's scenes. */
typedef struct qp_view {
    qp_caption caption;
    uint32_t first_root, root_count;
} qp_view;

typedef struct qp_label {
    uint32_t material; /* or QP_NONE */
    qp_text object, group;
    uint32_t smoothing; /* OBJ's smoothing group; 0 is off */
} qp_label;

typedef struct qp_material {
    qp_text name;
    qp_text gltf; /* a JSON object of all but the name */
    qp_text mtl;  /* the statements after newmtl, each ended by a line feed */
} qp_material;

typedef struct qp_image {
    qp_text name, media_type;
    qp_text uri;         /* of a side file; for an embedded image, the path by which MTL statements name it */
    size_t offset, size; /* of an embedded one, in `image_bytes` */
} qp_image;

/* What a file declares of its coordinates. Zero: it does not say. */
typedef struct qp_frame {
    double metres_per_unit;
    qp_axis up;
} qp_frame;

typedef struct qp_outline {
    QP_ARRAY(qp_caption) shapes;
    QP_ARRAY(qp_node) nodes; /* with none, each shape stands once, unmoved */
    QP_ARRAY(qp_pose) instances;
    QP_ARRAY(qp_view) views; /* with none, all nodes are shown */
    uint32_t shown_view;
    qp_indices roots;
    QP_ARRAY(qp_label) labels; /* with none, label 0 says nothing */
    QP_ARRAY(qp_material) materials;
    QP_ARRAY(qp_image) images;
    qp_text gltf; /* a JSON object with `textures`, `samplers`, `copyright` and `extras`, if there are any */
    qp_text missing_libraries; /* the MTL files that were not found, each ended by a line feed */
    bool uvs_from_top;         /* v is 0 at the top of a texture and -1 at its foot, which keeps glTF's floats exact */
    qp_frame frame;
    qp_bytes text, image_bytes;
} qp_outline;

void qp_outline_free(qp_outline *outline);

/* ---- Names ---- */

/* NULL for none. Valid until more text is added. */
static inline const char *qp_outline_text(const qp_outline *outline, qp_text text) {
    return text ? (const char *)outline->text.items + text : NULL;
}

/* Empty for none. */
static inline qp_span qp_outline_span(const qp_outline *outline, qp_text text) {
    return qp_span_of(text ? qp_outline_text(outline, text) : "");
}

/* Both drop NULs, give 0 for an empty string, and are false when memory ran out. In a name, each byte that is no
 * part of valid UTF-8 is taken for Windows-1252. */
bool qp_outline_add_bytes(qp_outline *outline, const void *bytes, size_t size, qp_text *out);
bool qp_outline_add_name(qp_outline *outline, const void *bytes, size_t size, qp_text *out);

/* The row of a label; one that says nothing if there is no such row. */
qp_label qp_outline_label(const qp_outline *outline, size_t label);

/* Valid UTF-8, or NULL. A label goes by its group, or else its object, or else its material. */
const char *qp_outline_shape_name(const qp_outline *outline, size_t shape);
const char *qp_outline_label_name(const qp_outline *outline, size_t label);

/* ---- Places ---- */

qp_pose qp_pose_identity(bool is_matrix);
bool qp_pose_is_identity(const qp_pose *pose);
bool qp_pose_is_finite(const qp_pose *pose);
void qp_pose_matrix(const qp_pose *pose, double matrix[3][4]);

/* The matrix pose that applies `inner`, and then `outer`. */
qp_pose qp_pose_product(const qp_pose *outer, const qp_pose *inner);

/* Whether a matrix shears, and so is no translation, rotation and scale. If it does, it is split into two that do not,
 * of which `inner` only turns. */
bool qp_pose_split_shear(const qp_pose *pose, qp_pose *outer, qp_pose *inner);

/* A turn about axis 0, 1 or 2, as a matrix. It is exact for right angles. */
qp_pose qp_pose_of_turn(unsigned axis, double degrees);

/* The pose that brings a frame's coordinates to metres, with y up. What the frame does not declare is left alone. */
qp_pose qp_pose_of_frame(qp_frame frame);

bool qp_placement_is_identity(const qp_placement *placement);
bool qp_placement_mirrors(const qp_placement *placement);

/* A flag for each node: whether the shown view holds it. The caller frees them. NULL when memory ran out. */
bool *qp_outline_shown_nodes(const qp_outline *outline);

/* Fills the scene's empty placements, in the order of the nodes. */
qp_status qp_outline_place(const qp_outline *outline, qp_scene *scene, qp_error *err);

/* ---- Packing ---- */

/* Appends to `out`: nothing for a single shape of which nothing more is known. With `geometry_only`, just the number
 * of shapes, the frame and what gives the very same placements; every label must then be 0. */
qp_status qp_outline_pack(const qp_outline *outline, bool geometry_only, qp_bytes *out, qp_error *err);

/* Safe on untrusted bytes. The caller frees `*out`, whose `shapes.count` is the number of shapes. */
qp_status qp_outline_unpack(const uint8_t *packed, size_t size, qp_outline **out, qp_error *err);

#endif
