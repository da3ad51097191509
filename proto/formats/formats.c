#include "proto/formats/formats.h"

#include <stdio.h>
#include <string.h>

#include "proto/formats/unicode.h"

enum {
    VALUES = QP_LOSS_UVS | QP_LOSS_COLOURS | QP_LOSS_NORMALS,
    LOOKS = QP_LOSS_MATERIALS | QP_LOSS_IMAGES | QP_LOSS_NAMES,
    SCENES = QP_LOSS_HIDDEN | QP_LOSS_HIERARCHY | QP_LOSS_CUSTOM,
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
};

enum { FORMAT_COUNT = sizeof FORMATS / sizeof *FORMATS };

/* Files that are often taken for a readable mesh. */
static const struct {
    const char *signature;
    const char *description;
} OTHER_FILES[] = {
    {"version https://git-lfs", "a Git LFS pointer, not the file that it stands for; fetch that with `git lfs pull`"},
    {"QPZ\x1A", "a .qpz file, which is compressed already; decode it to get a mesh"},
    {"\x1F\x8B", "gzip data; unpack it first"},
    {"\x28\xB5\x2F\xFD", "zstd data; unpack it first"},
    {"PK\x03\x04", "a zip archive, or a format built on one such as 3MF"},
    {"Kaydara FBX", "FBX"},
    {"<", "XML or a web page"},
};

const qp_format_entry *qp_format_find(qp_format format) {
    for (size_t i = 0; i < FORMAT_COUNT; i++)
        if (FORMATS[i].format == format) return &FORMATS[i];
    return NULL;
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
        const size_t length = strlen(OTHER_FILES[i].signature);
        if (qp_span_size(bytes) >= length && memcmp(bytes.at, OTHER_FILES[i].signature, length) == 0)
            return OTHER_FILES[i].description;
    }
    return NULL;
}

static qp_status refuse_unknown(const char *description, qp_error *err) {
    char known[16 * FORMAT_COUNT];
    size_t length = 0;
    for (size_t i = 0; i < FORMAT_COUNT; i++)
        length += (size_t)snprintf(known + length, sizeof known - length, "%s%.12s", i ? ", " : "", FORMATS[i].title);
    if (description)
        return QP_FAIL(err, QP_ERR_UNKNOWN_FORMAT, "this is %s (the known formats are %s)", description, known);
    return QP_FAIL(err, QP_ERR_UNKNOWN_FORMAT, "unknown format (the known formats are %s)", known);
}

qp_status qp_format_detect(qp_span *bytes, qp_bytes *storage, const qp_format_entry **entry, qp_error *err) {
    if (best_fit(*bytes, entry) == QP_FIT_EXACT) return QP_OK;
    QP_TRY(qp_unicode_to_utf8(bytes, storage, err));
    qp_input text = qp_input_over(*bytes);
    if (!qp_input_more(&text)) return QP_FAIL(err, QP_ERR_BAD_INPUT, "the file is empty but for white space");
    const char *other = describe_other_file(*bytes);
    if (other || best_fit(*bytes, entry) == QP_FIT_NONE) return refuse_unknown(other, err);
    return QP_OK;
}
