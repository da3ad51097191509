#include "proto/model/model.h"

_Static_assert(sizeof(qp_point) == 3 * sizeof(double) && sizeof(qp_triangle) == 3 * sizeof(uint32_t),
               "the public API shows points and triangles as flat arrays");

static const struct {
    qp_extra extra;
    const char *name;
} EXTRAS[] = {
    {QP_EXTRA_UVS, "unused, broken or surplus texture coordinates"},
    {QP_EXTRA_NORMALS, "unused, broken or surplus normals"},
    {QP_EXTRA_COLOURS, "unused, broken or surplus colours"},
    {QP_EXTRA_MATERIALS, "texture maps and material indices"},
    {QP_EXTRA_PROPERTIES, "other properties and elements"},
    {QP_EXTRA_LINES, "lines and points"},
    {QP_EXTRA_FREE_FORM, "curves, and free-form surfaces of kinds that are not read,"},
    {QP_EXTRA_SKINS, "skins"},
    {QP_EXTRA_ANIMATION, "animations"},
    {QP_EXTRA_MORPH_TARGETS, "morph targets"},
    {QP_EXTRA_CAMERAS, "cameras"},
    {QP_EXTRA_LIGHTS, "lights"},
    {QP_EXTRA_TANGENTS, "tangents"},
    {QP_EXTRA_ATTRIBUTES, "custom attributes"},
    {QP_EXTRA_EXTENSIONS, "unknown glTF extensions"},
    {QP_EXTRA_MATERIAL_LIBRARY, "material definitions, whose material library (.mtl) is missing,"},
    {QP_EXTRA_ARCHIVE_FILES, "other files in its archive"},
    {QP_EXTRA_MATERIAL_DETAIL, "material properties other than the main colours and textures"},
    {QP_EXTRA_CURVATURE, "curves on triangles, which are read as flat,"},
    {QP_EXTRA_BEAMS, "beam lattices"},
    {QP_EXTRA_UNPLACED, "meshes outside its scene"},
    {QP_EXTRA_UNIT, "units, which are of no known kind,"},
};

const char *qp_extra_name(qp_extra extra) {
    for (size_t i = 0; i < sizeof EXTRAS / sizeof *EXTRAS; i++)
        if (EXTRAS[i].extra == extra) return EXTRAS[i].name;
    return NULL;
}

bool qp_extra_is_geometry(qp_extra extra) {
    return extra & (QP_EXTRA_LINES | QP_EXTRA_FREE_FORM | QP_EXTRA_SKINS | QP_EXTRA_MORPH_TARGETS |
                    QP_EXTRA_ARCHIVE_FILES | QP_EXTRA_CURVATURE | QP_EXTRA_BEAMS | QP_EXTRA_UNPLACED | QP_EXTRA_UNIT);
}

double qp_model_metres_per_unit(const qp_model *model) {
    return model ? model->outline->frame.metres_per_unit : 0.0;
}

qp_axis qp_model_up(const qp_model *model) {
    return model ? model->outline->frame.up : QP_AXIS_NONE;
}

qp_format qp_model_format(const qp_model *model) {
    return model ? model->format : QP_FORMAT_NONE;
}

double qp_model_read_error(const qp_model *model) {
    return model ? model->read_error : 0.0;
}

const double *qp_model_positions(const qp_model *model, size_t *count) {
    if (count) *count = model ? model->mesh.points.count : 0;
    return model ? (const double *)model->mesh.points.items : NULL;
}

const uint32_t *qp_model_indices(const qp_model *model, size_t *count) {
    if (count) *count = model ? model->mesh.triangles.count : 0;
    return model ? (const uint32_t *)model->mesh.triangles.items : NULL;
}

void qp_model_free(qp_model *model) {
    if (!model) return;
    if (!model->shares_mesh) qp_mesh_release(&model->mesh);
    qp_scene_release(&model->scene);
    qp_outline_free(model->outline);
    qp_free(model);
}
