#include "proto/formats/formats.h"

#include <stdio.h>
#include <string.h>

#include "proto/formats/wrapping/side_files.h"
#include "proto/io/files.h"
#include "proto/io/unicode.h"

enum {
    VALUES = QP_LOSS_UVS | QP_LOSS_COLOURS | QP_LOSS_NORMALS,
    LOOKS = QP_LOSS_MATERIALS | QP_LOSS_IMAGES | QP_LOSS_NAMES,
    SCENES = QP_LOSS_HIDDEN | QP_LOSS_HIERARCHY | QP_LOSS_CUSTOM | QP_LOSS_FRAME,
};

static const qp_format_entry FORMATS[] = {
    {QP_FORMAT_PLY, "ply", "PLY", qp_ply_probe, qp_ply_read, qp_ply_write, VALUES | QP_LOSS_POLYGONS},
    {QP_FORMAT_OBJ, "obj", "OBJ", qp_obj_probe, qp_obj_read, qp_obj_write,
     VALUES | LOOKS | QP_LOSS_POLYGONS | QP_LOSS_SMOOTHING},
    {QP_FORMAT_STL, "stl", "STL", qp_stl_probe, qp_stl_read, qp_stl_write, 0},
    {QP_FORMAT_OFF, "off", "OFF", qp_off_probe, qp_off_read, NULL, 0},
    {QP_FORMAT_GLTF, "gltf", "glTF", qp_gltf_probe, qp_gltf_read, NULL, 0},
    {QP_FORMAT_GLB, "glb", "GLB", qp_glb_probe, qp_glb_read, qp_glb_write,
     VALUES | LOOKS | SCENES | QP_LOSS_FURTHER_SETS},
    {QP_FORMAT_3MF, "3mf", "3MF", qp_3mf_probe, qp_3mf_read, NULL, 0},
    {QP_FORMAT_AMF, "amf", "AMF", qp_amf_probe, qp_amf_read, NULL, 0},
    {QP_FORMAT_FBX, "fbx", "FBX", qp_fbx_probe, qp_fbx_read, NULL, 0},
    {QP_FORMAT_DAE, "dae", "DAE", qp_dae_probe, qp_dae_read, NULL, 0},
    {QP_FORMAT_3DS, "3ds", "3DS", qp_3ds_probe, qp_3ds_read, NULL, 0},
    {QP_FORMAT_BPT, "bpt", "BPT", qp_bpt_probe, qp_bpt_read, NULL, 0},
    {QP_FORMAT_IGES, "iges", "IGES", qp_iges_probe, qp_iges_read, NULL, 0},
};

enum { FORMAT_COUNT = sizeof FORMATS / sizeof *FORMATS };

/* Files that are often taken for a readable mesh. */
static const struct {
    size_t offset;
    const char *signature, *description;
} OTHER_FILES[] = {
    {0, QP_LFS_SIGNATURE, "a Git LFS pointer, not the file that it stands for; fetch that with `git lfs pull`"},
    {0, "QPZ\x1A", "a .qpz file, which is compressed already; decode it to get a mesh"},
    {0, "7z\xBC\xAF", "a 7-Zip archive; pack the model as zip"},
    {0, "Rar!\x1A", "a RAR archive; pack the model as zip"},
    {257, "ustar", "a tar archive; pack the model as zip"},
    {1, "7zXZ", "xz data; unpack it, or use gzip or zstd"},
    {4, "1AY&SY", "bzip2 data; unpack it, or use gzip or zstd"},
    {0, "BLENDER", "a Blender project; export a mesh from it"},
    {0, "ISO-10303-21", "STEP or IFC; export a mesh from it"},
    {0, "PXR-USDC", "USD"},
    {0, "#usda", "USD"},
    {0, "DRACO", "a bare Draco stream, which is read only inside glTF"},
    {0, "\x89PNG", "an image"},
    {0, "\xFF\xD8\xFF", "an image"},
    {0, "<", "XML or a web page"},
};

const qp_format_entry *qp_format_find(qp_format format) {
    for (size_t i = 0; i < FORMAT_COUNT; i++)
        if (FORMATS[i].format == format) return &FORMATS[i];
    return NULL;
}

qp_status qp_written_format_named(const char *option, const char *name, qp_format *out, qp_error *err) {
    *out = QP_FORMAT_NONE;
    for (size_t i = 0; i < FORMAT_COUNT; i++)
        if (FORMATS[i].write && qp_span_is(qp_span_of(name), FORMATS[i].extension)) *out = FORMATS[i].format;
    return *out ? QP_OK : QP_FAIL(err, QP_ERR_ARGUMENT, "%s must be " QP_WRITTEN_FORMATS ", not '%.64s'", option, name);
}

qp_status qp_written_format_of(const char *path, qp_format *out, qp_error *err) {
    const char *extension = qp_file_extension(path);
    if (qp_written_format_named("", extension + (*extension == '.'), out, NULL) == QP_OK) return QP_OK;
    return QP_FAIL(err, QP_ERR_ARGUMENT, "the output must end in " QP_WRITTEN_ENDINGS ", which '%.128s' does not",
                   qp_file_name(path));
}

static qp_fit best_fit(qp_span bytes, const qp_format_entry **entry) {
    qp_fit best = QP_FIT_NONE;
    for (size_t i = 0; i < FORMAT_COUNT; i++) {
        const qp_fit fit = FORMATS[i].probe(bytes);
        if (fit <= best) continue;
        best = fit;
        *entry = &FORMATS[i];
    }
    return best;
}

static const char *describe_other_file(qp_span bytes) {
    for (size_t i = 0; i < sizeof OTHER_FILES / sizeof *OTHER_FILES; i++) {
        const size_t offset = OTHER_FILES[i].offset;
        const size_t length = strlen(OTHER_FILES[i].signature);
        if (qp_span_size(bytes) >= offset + length && memcmp(bytes.at + offset, OTHER_FILES[i].signature, length) == 0)
            return OTHER_FILES[i].description;
    }
    return NULL;
}

qp_status qp_format_refuse(const char *description, qp_error *err) {
    char known[16 * FORMAT_COUNT];
    size_t length = 0;
    for (size_t i = 0; i < FORMAT_COUNT; i++)
        length += (size_t)snprintf(known + length, sizeof known - length, "%s%.12s", i ? ", " : "", FORMATS[i].title);
    return QP_FAIL(err, QP_ERR_UNKNOWN_FORMAT, "%s%s (the known formats are %s, each also in gzip, zstd or zip)",
                   description ? "this is " : "unknown format", description ? description : "", known);
}

static qp_status detect(qp_span *bytes, qp_bytes *storage, const qp_format_entry **entry, qp_fit *fit, qp_error *err) {
    *fit = best_fit(*bytes, entry);
    if (*fit == QP_FIT_EXACT) return QP_OK;
    QP_TRY(qp_unicode_to_utf8(bytes, storage, err));
    qp_input text = qp_input_over(*bytes);
    if (!qp_input_more(&text)) return QP_FAIL(err, QP_ERR_BAD_INPUT, "the file is empty but for white space");
    const char *other = describe_other_file(*bytes);
    *fit = best_fit(*bytes, entry);
    return *fit < (other ? QP_FIT_SIGNATURE : QP_FIT_PLAUSIBLE) ? qp_format_refuse(other, err) : QP_OK;
}

qp_status qp_format_detect(qp_span *bytes, qp_bytes *storage, const qp_format_entry **entry, qp_error *err) {
    qp_fit fit;
    return detect(bytes, storage, entry, &fit, err);
}

qp_status qp_format_fit(qp_span bytes, qp_fit *fit, qp_error *err) {
    qp_bytes storage = {0};
    const qp_format_entry *entry;
    const qp_status status = detect(&bytes, &storage, &entry, fit, NULL);
    qp_free(storage.items);
    if (status != QP_OK) *fit = QP_FIT_NONE;
    return status == QP_ERR_MEMORY ? QP_FAIL_MEMORY(err) : QP_OK;
}
