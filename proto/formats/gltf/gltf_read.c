/* glTF 2, as JSON or as GLB: the container, and what the document says of itself. */
#include "proto/formats/formats.h"
#include "proto/formats/gltf/gltf_reader.h"
#include "proto/io/bytes.h"
#include "proto/io/unicode.h"

qp_fit qp_gltf_probe(qp_span bytes) {
    qp_input in = qp_input_over(bytes);
    const bool fits = qp_input_more(&in) && *in.at == '{' && memmem(in.at, qp_input_left(&in), "\"asset\"", 7);
    return fits ? QP_FIT_SIGNATURE : QP_FIT_NONE;
}

qp_fit qp_glb_probe(qp_span bytes) {
    const size_t size = qp_span_size(bytes);
    if (size < 4 || qp_load_u32(bytes.at, QP_LITTLE_ENDIAN) != QP_GLB_MAGIC) return QP_FIT_NONE;
    const bool is_whole = size >= QP_GLB_HEADER_SIZE && qp_load_u32(bytes.at + 8, QP_LITTLE_ENDIAN) == size;
    return is_whole ? QP_FIT_EXACT : QP_FIT_SIGNATURE;
}

static qp_status check_version(const qp_gltf_reader *r) {
    const json_t *asset = json_object_get(r->root, "asset");
    const char *version = json_string_value(json_object_get(asset, "version"));
    if (!version) return QP_REFUSE(r->in, "the asset has no version");
    if (version[0] != '2' || (version[1] != '.' && version[1] != '\0'))
        return QP_REFUSE_AT(r->in, NULL, QP_ERR_UNSUPPORTED, "version %.16s is not read, only 2", version);
    return QP_OK;
}

static bool is_understood(const char *extension) {
    static const char *const READ[] = {"KHR_mesh_quantization", QP_GLTF_INSTANCING, QP_GLTF_DRACO, QP_GLTF_MESHOPT,
                                       QP_GLTF_MESHOPT_RATIFIED};
    for (size_t i = 0; i < sizeof READ / sizeof *READ; i++)
        if (strcmp(extension, READ[i]) == 0) return true;
    return qp_gltf_extension_is_kept(extension);
}

/* A file that needs one of these still has the same surface without it. */
static bool leaves_geometry_alone(const char *extension) {
    static const char *const TOPICS[] = {"_lights_", "_materials_", "_technique", "_animation_",
                                         "_audio",   "_physics_",   "_xmp"};
    for (size_t i = 0; i < sizeof TOPICS / sizeof *TOPICS; i++)
        if (strstr(extension, TOPICS[i])) return true;
    return false;
}

static qp_status check_extensions(const qp_gltf_reader *r, const char *list, bool are_required) {
    const json_t *names = json_object_get(r->root, list);
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        if (!name || is_understood(name)) continue;
        if (are_required && !leaves_geometry_alone(name))
            return QP_REFUSE_AT(r->in, NULL, QP_ERR_UNSUPPORTED, "it needs the extension %.64s, which is not read",
                                name);
        r->builder->extras |= strstr(name, "_lights_") ? QP_EXTRA_LIGHTS : QP_EXTRA_EXTENSIONS;
    }
    return QP_OK;
}

static qp_status read_document(qp_gltf_reader *r) {
    static const struct {
        const char *list;
        qp_extra extra;
    } SKIPPED[] = {{"skins", QP_EXTRA_SKINS}, {"animations", QP_EXTRA_ANIMATION}, {"cameras", QP_EXTRA_CAMERAS}};
    QP_TRY(check_version(r));
    QP_TRY(check_extensions(r, "extensionsRequired", true));
    QP_TRY(check_extensions(r, "extensionsUsed", false));
    for (size_t i = 0; i < sizeof SKIPPED / sizeof *SKIPPED; i++)
        if (json_array_size(json_object_get(r->root, SKIPPED[i].list)) > 0) r->builder->extras |= SKIPPED[i].extra;
    r->builder->outline->frame = (qp_frame){1.0, QP_AXIS_Y};
    QP_TRY(qp_gltf_read_materials(r));
    QP_TRY(qp_gltf_expand_draco(r));
    QP_TRY(qp_gltf_read_meshes(r));
    return qp_gltf_read_nodes(r);
}

static qp_status refuse_json(const qp_input *in, qp_span text, const json_error_t *error) {
    const size_t position = error->position > 0 ? (size_t)error->position : 0;
    const bool is_cut = json_error_code(error) == json_error_premature_end_of_input;
    return QP_REFUSE_AT(in, position < qp_span_size(text) ? text.at + position : text.end, QP_ERR_BAD_INPUT, "%s: %s",
                        is_cut ? "the JSON is cut short" : "the JSON is broken", error->text);
}

/* Some exporters write names in their system's code page, and some a byte-order mark into a GLB. */
static qp_status parse(const qp_input *in, qp_span text, json_t **root) {
    if (qp_span_starts_with(text, QP_UTF8_MARK)) text.at += strlen(QP_UTF8_MARK);
    qp_input json = qp_input_over(text);
    qp_input_trim_padding(&json);
    json_error_t error;
    qp_status status = qp_gltf_parse(json.at, qp_input_left(&json), root, &error);
    if (status == QP_ERR_BAD_INPUT && json_error_code(&error) == json_error_invalid_utf8) {
        qp_bytes mended = {0};
        status = qp_unicode_mend((qp_span){json.at, json.end}, &mended)
                     ? qp_gltf_parse(mended.items, mended.count, root, &error)
                     : QP_ERR_MEMORY;
        qp_free(mended.items);
    }
    if (status == QP_ERR_MEMORY) return QP_FAIL_MEMORY(in->err);
    return status == QP_OK ? QP_OK : refuse_json(in, text, &error);
}

static qp_status read_json(qp_input *in, qp_builder *builder, qp_span text, qp_span binary_chunk) {
    qp_gltf_reader r = {.in = in, .builder = builder, .binary_chunk = binary_chunk};
    r.numbers_left = QP_GLTF_FREE_NUMBERS + QP_GLTF_NUMBERS_PER_BYTE * (uint64_t)(in->end - in->start);
    QP_TRY(parse(in, text, &r.root));
    in->at = NULL;
    const size_t buffer_count = json_array_size(json_object_get(r.root, "buffers"));
    const size_t view_count = json_array_size(json_object_get(r.root, "bufferViews"));
    r.buffers = qp_calloc(buffer_count + 1, sizeof *r.buffers);
    r.views = qp_calloc(view_count + 1, sizeof *r.views);
    const qp_status status = r.buffers && r.views ? read_document(&r) : QP_FAIL_MEMORY(in->err);
    for (size_t i = 0; r.buffers && i <= buffer_count; i++) qp_free(r.buffers[i].storage.items);
    for (size_t i = 0; r.views && i < view_count; i++) qp_free(r.views[i].items);
    qp_free(r.buffers);
    qp_free(r.views);
    json_decref(r.root);
    return status;
}

qp_status qp_gltf_read(qp_input *in, qp_builder *builder) {
    return read_json(in, builder, (qp_span){in->at, in->end}, (qp_span){0});
}

static qp_status read_chunk(qp_input *in, uint32_t *type, qp_span *content) {
    if (qp_input_left(in) < QP_GLB_CHUNK_HEADER_SIZE) return QP_REFUSE_CUT_SHORT(in);
    const size_t size = qp_load_u32(in->at, QP_LITTLE_ENDIAN);
    *type = qp_load_u32(in->at + 4, QP_LITTLE_ENDIAN);
    in->at += QP_GLB_CHUNK_HEADER_SIZE;
    if (size > qp_input_left(in)) return QP_REFUSE_CUT_SHORT(in);
    *content = (qp_span){in->at, in->at + size};
    in->at += size;
    return QP_OK;
}

qp_status qp_glb_read(qp_input *in, qp_builder *builder) {
    in->binary = true;
    if (qp_input_left(in) < QP_GLB_HEADER_SIZE) return QP_REFUSE_CUT_SHORT(in);
    const uint32_t version = qp_load_u32(in->at + 4, QP_LITTLE_ENDIAN);
    const size_t size = qp_load_u32(in->at + 8, QP_LITTLE_ENDIAN);
    if (version != 2)
        return QP_REFUSE_AT(in, in->at + 4, QP_ERR_UNSUPPORTED, "version %u is not read, only 2", version);
    if (size > qp_input_left(in) || size < QP_GLB_HEADER_SIZE) return QP_REFUSE_CUT_SHORT(in);
    in->end = in->at + size;
    in->at += QP_GLB_HEADER_SIZE;

    uint32_t type = 0;
    qp_span text = {0};
    qp_span binary = {0};
    QP_TRY(read_chunk(in, &type, &text));
    if (type != QP_GLB_JSON) return QP_REFUSE_AT(in, text.at, QP_ERR_BAD_INPUT, "the first chunk is not JSON");
    if (qp_input_left(in) >= QP_GLB_CHUNK_HEADER_SIZE) QP_TRY(read_chunk(in, &type, &binary));
    return read_json(in, builder, text, type == QP_GLB_BIN ? binary : (qp_span){0});
}
