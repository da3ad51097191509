#include "proto/model/model.h"

#include <string.h>

#include "core/base/error.h"
#include "proto/formats/formats.h"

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

/* Takes the mesh over. */
static qp_status model_of_mesh(qp_mesh *mesh, qp_model **out, qp_error *err) {
    qp_scene scene = {0};
    if (!QP_PUSH(&scene.shapes, (qp_shape){.mesh = *mesh})) return QP_FAIL_MEMORY(err);
    *mesh = (qp_mesh){0};
    return qp_model_assemble(&scene, NULL, 0, 0.0, out, err);
}

const char *qp_format_name(qp_format format) {
    const qp_format_entry *entry = qp_format_find(format);
    return entry ? entry->extension : "none";
}

const char *qp_axis_name(qp_axis axis) {
    static const char *const NAMES[] = {"none", "+x", "+y", "+z", "-x", "-y", "-z"};
    return NAMES[(unsigned)axis <= QP_AXIS_MINUS_Z ? axis : QP_AXIS_NONE];
}

qp_frame qp_model_frame(const qp_model *model) {
    return model ? model->outline->frame : (qp_frame){0};
}

double qp_model_read_error(const qp_model *model) {
    return model ? model->read_error : 0.0;
}

static qp_status check_arrays(const double *positions, size_t vertex_count, const uint32_t *indices,
                              size_t triangle_count, qp_error *err) {
    if (vertex_count > QP_MAX_VERTICES || triangle_count > QP_MAX_TRIANGLES)
        return QP_FAIL(err, QP_ERR_LIMIT, "the limits are %u vertices and %u triangles", QP_MAX_VERTICES,
                       QP_MAX_TRIANGLES);
    if (vertex_count == 0 || triangle_count == 0) return QP_FAIL(err, QP_ERR_BAD_INPUT, "no vertices or no faces");
    if (!positions || !indices) return QP_FAIL(err, QP_ERR_ARGUMENT, "an array is NULL");
    for (size_t i = 0; i < 3 * vertex_count; i++)
        if (!isfinite(positions[i]))
            return QP_FAIL(err, QP_ERR_BAD_INPUT, "vertex %zu has a coordinate that is not a finite number", i / 3);
    for (size_t i = 0; i < 3 * triangle_count; i++)
        if (indices[i] >= vertex_count)
            return QP_FAIL(err, QP_ERR_BAD_INPUT,
                           "triangle %zu: vertex index %u is out of range: there are %zu vertices", i / 3, indices[i],
                           vertex_count);
    return QP_OK;
}

qp_status qp_model_from_arrays(const double *positions, size_t vertex_count, const uint32_t *indices,
                               size_t triangle_count, qp_model **out, qp_error *err) {
    if (!out) return QP_FAIL(err, QP_ERR_ARGUMENT, "the result pointer is NULL");
    *out = NULL;
    QP_TRY(check_arrays(positions, vertex_count, indices, triangle_count, err));
    qp_mesh mesh = {{qp_calloc(vertex_count, sizeof(qp_point)), vertex_count, vertex_count},
                    {qp_calloc(triangle_count, sizeof(qp_triangle)), triangle_count, triangle_count}};
    qp_status status;
    if (mesh.points.items && mesh.triangles.items) {
        memcpy(mesh.points.items, positions, vertex_count * sizeof(qp_point));
        memcpy(mesh.triangles.items, indices, triangle_count * sizeof(qp_triangle));
        status = model_of_mesh(&mesh, out, err);
    } else {
        status = QP_FAIL_MEMORY(err);
    }
    qp_mesh_release(&mesh);
    return status;
}

const double *qp_model_positions(const qp_model *model, size_t *count) {
    if (count) *count = model ? model->mesh.points.count : 0;
    return model ? (const double *)model->mesh.points.items : NULL;
}

const uint32_t *qp_model_indices(const qp_model *model, size_t *count) {
    if (count) *count = model ? model->mesh.triangles.count : 0;
    return model ? (const uint32_t *)model->mesh.triangles.items : NULL;
}

qp_status qp_model_write_with(const qp_model *model, qp_format format, qp_sink sink, const qp_write_options *options,
                              qp_error *err) {
    static const qp_write_options DEFAULTS = {0};
    if (!model || !sink.write) return QP_FAIL(err, QP_ERR_ARGUMENT, "the model or the sink is NULL");
    const qp_format_entry *entry = qp_format_find(format);
    if (!entry) return QP_FAIL(err, QP_ERR_ARGUMENT, "there is no format number %d", (int)format);
    if (!entry->write) return QP_FAIL(err, QP_ERR_UNSUPPORTED, "%s is read but not written", entry->title);

    if (options && options->as_patches && format != QP_FORMAT_OBJ)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "%s holds no patches; OBJ does", entry->title);

    qp_output out;
    qp_output_init(&out, sink);
    qp_writing writing = {.model = model, .options = options ? options : &DEFAULTS, .out = &out, .err = err};
    QP_TRY(qp_losses_of(model, &writing.losses, err));
    writing.losses &= ~entry->holds;
    QP_TRY(entry->write(&writing));
    QP_TRY(qp_output_finish(&out, err));
    for (unsigned loss = 1; loss <= QP_LOSS_LAST && writing.options->warn; loss <<= 1)
        if (writing.losses & loss) writing.options->warn(writing.options->user, qp_loss_sentence((qp_loss)loss));
    return QP_OK;
}

static void keep_first_warning(void *user, const char *sentence) {
    const char **first = user;
    if (!*first) *first = sentence;
}

qp_status qp_model_write(const qp_model *model, qp_format format, qp_sink sink, const char **warning, qp_error *err) {
    const char *first = NULL;
    const qp_write_options options = {.warn = keep_first_warning, .user = &first};
    const qp_status status = qp_model_write_with(model, format, sink, &options, err);
    if (warning) *warning = first;
    return status;
}

void qp_model_free(qp_model *model) {
    if (!model) return;
    if (!model->shares_mesh) qp_mesh_release(&model->mesh);
    qp_scene_release(&model->scene);
    qp_outline_free(model->outline);
    qp_free(model);
}
