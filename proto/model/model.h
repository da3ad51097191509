/* What stands behind the opaque qp_model: shapes, their outline, and what is known of their source. */
#ifndef QP_PROTO_MODEL_MODEL_H
#define QP_PROTO_MODEL_MODEL_H

#include <jansson.h>

#include "core/scene/scene.h"
#include "proto/model/outline.h"
#include "proto/quadpress.h"

/* Instances may add so many vertices, and so many triangles, to those that the shapes hold. */
#define QP_MAX_EXPANSION 100000000U

/* What a file held and its model does not, so that a warning can name it. */
typedef enum qp_extra {
    QP_EXTRA_UVS = 1 << 0, /* the first four: those that are broken, or of a kind that a model cannot hold */
    QP_EXTRA_NORMALS = 1 << 1,
    QP_EXTRA_COLOURS = 1 << 2,
    QP_EXTRA_MATERIALS = 1 << 3,
    QP_EXTRA_PROPERTIES = 1 << 4, /* other values on vertices or faces, and other elements */
    QP_EXTRA_LINES = 1 << 5,      /* lines and points */
    QP_EXTRA_FREE_FORM = 1 << 6,  /* curves and free-form surfaces */
    QP_EXTRA_SKINS = 1 << 7,
    QP_EXTRA_ANIMATION = 1 << 8,
    QP_EXTRA_MORPH_TARGETS = 1 << 9,
    QP_EXTRA_CAMERAS = 1 << 10,
    QP_EXTRA_LIGHTS = 1 << 11,
    QP_EXTRA_TANGENTS = 1 << 12,
    QP_EXTRA_ATTRIBUTES = 1 << 13,
    QP_EXTRA_EXTENSIONS = 1 << 14,
    QP_EXTRA_MATERIAL_LIBRARY = 1 << 15,
    QP_EXTRA_ARCHIVE_FILES = 1 << 16,
    QP_EXTRA_MATERIAL_DETAIL = 1 << 17,
    QP_EXTRA_CURVATURE = 1 << 18,
    QP_EXTRA_BEAMS = 1 << 19,
    QP_EXTRA_UNPLACED = 1 << 20,
    QP_EXTRA_UNIT = 1 << 21,
    QP_EXTRA_LAST = QP_EXTRA_UNIT,
} qp_extra;

/* For one bit: a plural for "the input's ... are not kept", and whether it matters even if only geometry is to be kept.
 */
const char *qp_extra_name(qp_extra extra);
bool qp_extra_is_geometry(qp_extra extra);

struct qp_model {
    qp_scene scene;
    qp_outline *outline;
    /* Each placement in turn, in world coordinates; a mirrored one has corners 1 and 2 of its triangles swapped.
     * When there is just one, unmoved, these are the arrays of its shape. */
    qp_mesh mesh;
    bool shares_mesh;
    qp_format format;    /* QP_FORMAT_NONE unless it was read from a file */
    size_t source_bytes; /* the size of that file */
    unsigned extras;     /* qp_extra bits */
    double read_ms;
    double read_error; /* see qp_model_read_error() */
    double rounding;   /* how far a writer may move a vertex, in world units; 0 asks for exact values */
};

/* Makes a model of valid shapes without placements and the bytes of qp_outline_pack(), which may be untrusted.
 * Whatever the result, it takes the shapes over and leaves `*shapes` empty. */
qp_status qp_model_assemble(qp_scene *shapes, const uint8_t *packed, size_t size, double rounding, qp_model **out,
                            qp_error *err);

/* A model of a copy of the mesh. */
static inline qp_status qp_model_copy_mesh(const qp_mesh *mesh, qp_model **out, qp_error *err) {
    const qp_arrays arrays = {.vertex_count = mesh->points.count,
                              .triangle_count = mesh->triangles.count,
                              .positions = (const double *)mesh->points.items,
                              .indices = (const uint32_t *)mesh->triangles.items};
    return qp_model_from_arrays(&arrays, NULL, out, err);
}

/* Adds the frame to the `input` of an encoding's report, and warns if reading was coarser than its tolerance. False
 * when memory ran out. */
bool qp_model_annotate_report(const qp_model *model, json_t *report);

/* Derives the placements and `mesh` from the shapes and the outline. */
qp_status qp_model_place(qp_model *model, qp_error *err);

#endif
