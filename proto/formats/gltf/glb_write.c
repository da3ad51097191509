/* GLB: the container, and the means to build its document. */
#include <float.h>

#include "proto/formats/formats.h"
#include "proto/formats/gltf/glb_writer.h"
#include "proto/io/bytes.h"

bool qp_glb_check(qp_glb_writer *g, bool granted) {
    if (!granted && g->status == QP_OK) g->status = QP_FAIL_MEMORY(g->writing->err);
    return granted;
}

void qp_glb_set(qp_glb_writer *g, json_t *object, const char *key, json_t *value) {
    (void)qp_glb_check(g, json_object_set_new(object, key, value) == 0);
}

json_int_t qp_glb_append(qp_glb_writer *g, json_t *object, const char *list, json_t *value) {
    if (!json_is_array(json_object_get(object, list))) qp_glb_set(g, object, list, json_array());
    json_t *array = json_object_get(object, list);
    (void)qp_glb_check(g, json_array_append_new(array, value) == 0);
    return (json_int_t)json_array_size(array) - 1;
}

json_t *qp_glb_parse(qp_glb_writer *g, qp_text text) {
    json_t *value = NULL;
    if (g->status == QP_OK) g->status = qp_gltf_parse_text(g->outline, text, &value, g->writing->err);
    return value;
}

void qp_glb_set_text(qp_glb_writer *g, json_t *object, const char *key, qp_text text) {
    if (text) qp_glb_set(g, object, key, json_string(qp_outline_text(g->outline, text)));
}

json_t *qp_glb_captioned(qp_glb_writer *g, qp_caption caption) {
    json_t *object = json_object();
    qp_glb_set_text(g, object, "name", caption.name);
    if (caption.custom) qp_glb_set(g, object, "extras", qp_glb_parse(g, caption.custom));
    return object;
}

json_t *qp_glb_numbers(qp_glb_writer *g, const double *values, size_t count) {
    json_t *array = json_array();
    for (size_t i = 0; i < count; i++) (void)qp_glb_check(g, json_array_append_new(array, json_real(values[i])) == 0);
    return array;
}

static size_t padded(size_t size) {
    return (size + 3) / 4 * 4;
}

static qp_status refuse_size(const qp_glb_writer *g) {
    return QP_FAIL(g->writing->err, QP_ERR_LIMIT, "GLB holds at most 4 GiB; write PLY");
}

uint8_t *qp_glb_view(qp_glb_writer *g, size_t size, size_t stride, int target, json_int_t *view) {
    const size_t offset = g->binary.count;
    const size_t end = offset + padded(size);
    *view = 0;
    if (g->status == QP_OK && end > UINT32_MAX) g->status = refuse_size(g);
    if (g->status != QP_OK || !qp_glb_check(g, QP_RESERVE(&g->binary, end + 1))) return NULL;
    json_t *object =
        json_pack("{si sI sI}", "buffer", 0, "byteOffset", (json_int_t)offset, "byteLength", (json_int_t)size);
    if (stride > 0) qp_glb_set(g, object, "byteStride", json_integer((json_int_t)stride));
    if (target != QP_GLB_NO_TARGET) qp_glb_set(g, object, "target", json_integer(target));
    *view = qp_glb_append(g, g->root, "bufferViews", object);
    g->binary.count = end;
    return memset(g->binary.items + offset, 0, end - offset);
}

json_int_t qp_glb_accessor(qp_glb_writer *g, json_int_t view, int component_type, unsigned width, size_t count) {
    json_t *accessor = json_pack("{sI si ss sI}", "bufferView", view, "componentType", component_type, "type",
                                 qp_gltf_type_name(width), "count", (json_int_t)count);
    /* Only indices are whole numbers. */
    if (component_type != QP_GLTF_FLOAT && width > 1) qp_glb_set(g, accessor, "normalized", json_true());
    return qp_glb_append(g, g->root, "accessors", accessor);
}

float qp_glb_float(double value) {
    return (float)fmin(fmax(value, -FLT_MAX), FLT_MAX);
}

static void list_extensions(qp_glb_writer *g, const char *list, json_t *set) {
    for (void *at = json_object_iter(set); at; at = json_object_iter_next(set, at))
        (void)qp_glb_append(g, g->root, list, json_string(json_object_iter_key(at)));
}

static void build(qp_glb_writer *g) {
    qp_glb_set(g, g->root, "asset", json_pack("{ss ss}", "version", "2.0", "generator", "quadpress"));
    qp_glb_add_materials(g);
    if (g->status == QP_OK) qp_glb_add_meshes(g);
    if (g->status == QP_OK) qp_glb_add_nodes(g);
    list_extensions(g, "extensionsUsed", g->used);
    list_extensions(g, "extensionsRequired", g->required);
    if (g->binary.count > 0)
        (void)qp_glb_append(g, g->root, "buffers", json_pack("{sI}", "byteLength", (json_int_t)g->binary.count));
}

static void write_pair(qp_output *out, size_t first, uint32_t second) {
    qp_store_u32(qp_store_u32(qp_output_claim(out, 2 * sizeof second), (uint32_t)first), second);
}

static void write_chunk(qp_output *out, uint32_t type, qp_span content, const char padding[3]) {
    const size_t size = qp_span_size(content);
    write_pair(out, padded(size), type);
    qp_output_bytes(out, content.at, size);
    qp_output_bytes(out, padding, padded(size) - size);
}

bool qp_glb_put_chunks(qp_output *out, qp_span text, qp_span binary) {
    const size_t binary_chunk = binary.at < binary.end ? QP_GLB_CHUNK_HEADER_SIZE + padded(qp_span_size(binary)) : 0;
    const size_t size = QP_GLB_HEADER_SIZE + QP_GLB_CHUNK_HEADER_SIZE + padded(qp_span_size(text)) + binary_chunk;
    if (size > UINT32_MAX) return false;
    write_pair(out, QP_GLB_MAGIC, 2);
    qp_store_u32(qp_output_claim(out, sizeof(uint32_t)), (uint32_t)size);
    write_chunk(out, QP_GLB_JSON, text, "   ");
    if (binary_chunk > 0) write_chunk(out, QP_GLB_BIN, binary, "\0\0");
    return true;
}

qp_status qp_glb_write(qp_writing *w) {
    qp_glb_writer g = {.writing = w,
                       .outline = w->model->outline,
                       .root = json_object(),
                       .used = json_object(),
                       .required = json_object()};
    build(&g);
    char *text = g.status == QP_OK ? qp_gltf_spell(g.root) : NULL;
    if (qp_glb_check(&g, text != NULL) && !qp_glb_put_chunks(w->out, qp_span_of(text), qp_span_of_bytes(&g.binary)))
        g.status = refuse_size(&g);
    qp_free(text);
    json_decref(g.root);
    json_decref(g.used);
    json_decref(g.required);
    qp_name_map_release(&g.images);
    qp_free(g.binary.items);
    qp_free(g.uv_sets_needed.items);
    qp_free(g.meshes.items);
    return g.status;
}
