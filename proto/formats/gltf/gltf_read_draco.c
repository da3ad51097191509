/* Primitives that Draco has compressed. Its library has no C interface, so assimp decodes them, from a GLB that holds
 * nothing else. The document then gets plain accessors to the result, and is read as any other. */
#include "proto/formats/assimp/imported.h"
#include "proto/formats/gltf/gltf_reader.h"
#include "proto/io/json_dump.h"
#include "proto/io/output.h"

enum { MODE_TRIANGLES = 4, MOST_UV_SETS = 8, MOST_COLOUR_SETS = 3, MOST_NAME_BYTES = 16 };

/* In the order of an imported mesh's channels. */
static const struct {
    const char *name; /* less the number of the set, if there may be several */
    qp_channel_kind kind;
    unsigned sets;
} KINDS[] = {{"TEXCOORD_", QP_CHANNEL_UV, MOST_UV_SETS},
             {"COLOR_", QP_CHANNEL_COLOUR, MOST_COLOUR_SETS},
             {"NORMAL", QP_CHANNEL_NORMAL, 1}};

/* An attribute that is compressed. */
typedef struct packed_attribute {
    char name[MOST_NAME_BYTES];       /* in the document */
    char plain_name[MOST_NAME_BYTES]; /* in the GLB, whose sets are numbered without gaps */
    qp_channel_kind kind;
} packed_attribute;

typedef struct draco_reader {
    qp_gltf_reader *r;
    json_t *primitives; /* those that are compressed */
    json_t *glb;        /* the document for assimp, which has a mesh for each */
    qp_bytes binary;    /* its one buffer */
    QP_ARRAY(qp_span) streams;
    uint64_t numbers;
    qp_imported imported;
    size_t buffer; /* the number that the result gets */
} draco_reader;

static const json_t *extension_of(const json_t *primitive) {
    return json_object_get(json_object_get(primitive, "extensions"), QP_GLTF_DRACO);
}

static const json_t *member_of(const json_t *owner, const char *attribute) {
    return json_object_get(json_object_get(owner, "attributes"), attribute);
}

static const json_t *accessor_at(const qp_gltf_reader *r, const json_t *index) {
    return qp_gltf_element(json_object_get(r->root, "accessors"), index);
}

/* All that are kept but the positions. */
static size_t list_attributes(const json_t *primitive, packed_attribute found[QP_MOST_CHANNELS]) {
    size_t count = 0;
    for (size_t k = 0; k < sizeof KINDS / sizeof *KINDS; k++) {
        for (unsigned set = 0, plain_set = 0; set < KINDS[k].sets; set++) {
            packed_attribute each = {.kind = KINDS[k].kind};
            const size_t length = strlen(KINDS[k].name);
            memcpy(each.name, KINDS[k].name, length);
            memcpy(each.plain_name, KINDS[k].name, length);
            if (KINDS[k].sets > 1) each.name[length] = (char)('0' + set);
            if (!member_of(primitive, each.name) || !member_of(extension_of(primitive), each.name)) continue;
            if (KINDS[k].sets > 1) each.plain_name[length] = (char)('0' + plain_set++);
            found[count++] = each;
        }
    }
    return count;
}

/* Takes `value` over, and gives its index in the array, or NULL when memory ran out. */
static json_t *append(json_t *owner, const char *list, json_t *value) {
    json_t *array = json_object_get(owner, list);
    return json_array_append_new(array, value) == 0 ? json_integer((json_int_t)json_array_size(array) - 1) : NULL;
}

/* ---- The GLB for assimp ---- */

/* Whatever the document's accessor holds, assimp is to give floats, or else indices as qp_import says. */
static qp_status declare(draco_reader *d, const json_t *index, bool are_indices, json_t *owner, const char *key) {
    uint32_t number = 0;
    size_t count = 0;
    QP_TRY(qp_gltf_index(d->r, "accessors", index, &number));
    QP_TRY(qp_gltf_size(d->r, accessor_at(d->r, index), "count", &count));
    QP_TRY(qp_gltf_spend(d->r, count));
    d->numbers += are_indices ? count : 3 * count;
    const char *type = are_indices ? "SCALAR" : json_string_value(json_object_get(accessor_at(d->r, index), "type"));
    json_t *accessor = json_pack("{si ss sI}", "componentType", are_indices ? QP_GLTF_UNSIGNED_SHORT : QP_GLTF_FLOAT,
                                 "type", type ? type : "", "count", (json_int_t)count);
    return json_object_set_new(owner, key, append(d->glb, "accessors", accessor)) == 0 ? QP_OK
                                                                                       : QP_FAIL_MEMORY(d->r->in->err);
}

static qp_status declare_attribute(draco_reader *d, const json_t *primitive, const packed_attribute *attribute,
                                   json_t *plain) {
    json_t *ids = json_object_get(extension_of(plain), "attributes");
    json_t *id = (json_t *)member_of(extension_of(primitive), attribute->name);
    if (!id) return QP_REFUSE(d->r->in, "a Draco mesh has no %s", attribute->name);
    if (json_object_set(ids, attribute->plain_name, id) != 0) return QP_FAIL_MEMORY(d->r->in->err);
    return declare(d, member_of(primitive, attribute->name), false, json_object_get(plain, "attributes"),
                   attribute->plain_name);
}

static qp_status declare_primitive(draco_reader *d, const json_t *primitive) {
    qp_span stream;
    QP_TRY(qp_gltf_view(d->r, json_object_get(extension_of(primitive), "bufferView"), &stream));
    QP_TRY(qp_gltf_spend(d->r, qp_span_size(stream)));
    if (!qp_span_starts_with(stream, "draco")) return QP_REFUSE(d->r->in, "the data of a Draco mesh is damaged");
    json_t *view = json_pack("{si sI sI}", "buffer", 0, "byteOffset", (json_int_t)d->binary.count, "byteLength",
                             (json_int_t)qp_span_size(stream));
    json_t *mesh = json_pack("{s[{s{} s{s{so s{}}}}]}", "primitives", "attributes", "extensions", QP_GLTF_DRACO,
                             "bufferView", append(d->glb, "bufferViews", view), "attributes");
    json_t *plain = json_array_get(json_object_get(mesh, "primitives"), 0);
    json_t *node = append(d->glb, "nodes", json_pack("{so}", "mesh", append(d->glb, "meshes", mesh)));
    if (json_array_append_new(json_object_get(json_array_get(json_object_get(d->glb, "scenes"), 0), "nodes"), node) !=
            0 ||
        !qp_bytes_append_span(&d->binary, stream) || !QP_PUSH(&d->streams, stream))
        return QP_FAIL_MEMORY(d->r->in->err);

    const json_t *indices = json_object_get(primitive, "indices");
    QP_TRY(declare(d, indices ? indices : member_of(primitive, "POSITION"), true, plain, "indices"));
    QP_TRY(declare_attribute(d, primitive, &(packed_attribute){.name = "POSITION", .plain_name = "POSITION"}, plain));
    packed_attribute attributes[QP_MOST_CHANNELS];
    const size_t count = list_attributes(primitive, attributes);
    for (size_t i = 0; i < count; i++) QP_TRY(declare_attribute(d, primitive, &attributes[i], plain));
    return QP_OK;
}

static qp_status write_glb(const draco_reader *d, qp_bytes *file) {
    const qp_input *in = d->r->in;
    qp_collector collector = {file, false};
    qp_output out;
    qp_output_init(&out, qp_collector_sink(&collector));
    json_t *buffers = json_pack("[{sI}]", "byteLength", (json_int_t)d->binary.count);
    char *text = json_object_set_new(d->glb, "buffers", buffers) == 0 ? qp_json_dump(d->glb, JSON_COMPACT) : NULL;
    if (!text) return QP_FAIL_MEMORY(in->err);
    const bool fits = qp_glb_put_chunks(&out, qp_span_of(text), qp_span_of_bytes(&d->binary));
    qp_free(text);
    if (!fits) return QP_REFUSE_AT(in, NULL, QP_ERR_LIMIT, "its Draco meshes are past the limit of 4 GiB");
    return qp_output_finish(&out, NULL) == QP_OK ? QP_OK : QP_FAIL_MEMORY(in->err);
}

static qp_status decode(draco_reader *d) {
    qp_bytes file = {0};
    qp_status status = write_glb(d, &file);
    const qp_import import = {.file = qp_span_of_bytes(&file),
                              .extension = "glb",
                              .packed_numbers = d->numbers,
                              .draco_streams = d->streams.items,
                              .draco_count = d->streams.count};
    if (status == QP_OK) status = qp_imported_load(d->r->builder, &import, &d->imported);
    qp_free(file.items);
    return status;
}

/* ---- The result ---- */

static uint8_t *writable(const draco_reader *d, qp_words words) {
    return d->imported.bytes.items + (words.at - d->imported.bytes.items);
}

/* Encoders differ on whether the stream, too, says that whole numbers stand for fractions. */
static void normalise(const draco_reader *d, const json_t *accessor, qp_words values) {
    const double full = qp_gltf_full_scale((size_t)json_integer_value(json_object_get(accessor, "componentType")));
    if (!json_is_true(json_object_get(accessor, "normalized")) || full == 1.0) return;
    bool are_whole = false;
    for (size_t i = 0; i < values.count; i++) are_whole |= fabs(qp_float_at(values, i)) >= 2.0;
    uint8_t *at = writable(d, values);
    for (size_t i = 0; are_whole && i < values.count; i++)
        at = qp_store_f32(at, (float)fmax(qp_float_at(values, i) / full, -1.0));
}

/* Undoes assimp's own flip. */
static void flip_v(const draco_reader *d, qp_words uvs) {
    for (size_t i = 1; i < uvs.count; i += 2)
        qp_store_f32(writable(d, uvs) + i * QP_IMPORTED_WORD, (float)(1.0 - qp_float_at(uvs, i)));
}

/* Points `key` of `owner` at a new accessor of `words`, which has `width` of them for each element. */
static qp_status point_at(const draco_reader *d, json_t *owner, const char *key, qp_words words, unsigned width) {
    json_t *root = d->r->root;
    const json_t *type = json_object_get(accessor_at(d->r, json_object_get(owner, key)), "type");
    json_t *view = json_pack("{sI sI sI si}", "buffer", (json_int_t)d->buffer, "byteOffset",
                             (json_int_t)(words.at - d->imported.bytes.items), "byteLength",
                             (json_int_t)words.count * QP_IMPORTED_WORD, "byteStride", (int)width * QP_IMPORTED_WORD);
    json_t *accessor =
        json_pack("{so si ss* sI}", "bufferView", append(root, "bufferViews", view), "componentType",
                  width == 1 ? QP_GLTF_UNSIGNED_INT : QP_GLTF_FLOAT, "type",
                  width == 1 ? "SCALAR" : json_string_value(type), "count", (json_int_t)(words.count / width));
    return json_object_set_new(owner, key, append(root, "accessors", accessor)) == 0 ? QP_OK
                                                                                     : QP_FAIL_MEMORY(d->r->in->err);
}

static qp_status replace_attribute(const draco_reader *d, const json_t *primitive, const char *name, qp_words values,
                                   unsigned width) {
    normalise(d, accessor_at(d->r, member_of(primitive, name)), values);
    return point_at(d, json_object_get(primitive, "attributes"), name, values, width);
}

static double declared_count(const draco_reader *d, const json_t *index) {
    return json_number_value(json_object_get(accessor_at(d->r, index), "count"));
}

/* assimp drops the faces whose vertices lie past an accessor's count, and may drop vertices that no index reaches. */
static bool has_declared_size(const draco_reader *d, const json_t *primitive, const qp_imported_mesh *mesh) {
    const json_t *indices = json_object_get(primitive, "indices");
    const double vertices = declared_count(d, member_of(primitive, "POSITION"));
    return (double)mesh->corners.count == (indices ? declared_count(d, indices) : vertices) &&
           (vertices <= QP_DRACO_NARROW_VERTICES || (double)mesh->positions.count == 3 * vertices);
}

static qp_status replace_primitive(const draco_reader *d, json_t *primitive, const qp_imported_mesh *mesh) {
    packed_attribute attributes[QP_MOST_CHANNELS];
    const size_t count = list_attributes(primitive, attributes);
    bool agrees = has_declared_size(d, primitive, mesh) && mesh->channel_count == count;
    for (size_t i = 0; agrees && i < count; i++) agrees = mesh->channels[i].kind == attributes[i].kind;
    if (!agrees) return QP_REFUSE(d->r->in, "a Draco mesh does not hold what its accessors declare");
    for (size_t i = 0; i < count; i++) {
        if (attributes[i].kind == QP_CHANNEL_UV) flip_v(d, mesh->channels[i].values);
        QP_TRY(replace_attribute(d, primitive, attributes[i].name, mesh->channels[i].values,
                                 qp_imported_width(attributes[i].kind)));
    }
    QP_TRY(replace_attribute(d, primitive, "POSITION", mesh->positions, 3));
    return point_at(d, primitive, "indices", mesh->corners, 1);
}

/* The result becomes one more buffer. */
static qp_status replace_all(draco_reader *d) {
    qp_gltf_reader *r = d->r;
    json_t *buffers = json_object_get(r->root, "buffers");
    const size_t count = json_array_size(d->primitives);
    d->buffer = json_array_size(buffers);
    if (d->imported.meshes.count != count) return QP_REFUSE(r->in, "a Draco mesh is empty");
    if (json_array_append_new(buffers, json_object()) != 0) return QP_FAIL_MEMORY(r->in->err);
    for (size_t i = 0; i < count; i++)
        QP_TRY(replace_primitive(d, json_array_get(d->primitives, i), &d->imported.meshes.items[i]));
    r->buffers[d->buffer] = (qp_gltf_buffer){true, qp_span_of_bytes(&d->imported.bytes), d->imported.bytes};
    d->imported.bytes = (qp_bytes){0};
    return QP_OK;
}

/* One with plain data beside the compressed needs no decoding, and points and lines are not read. */
static qp_status consider(draco_reader *d, json_t *primitive) {
    const json_t *positions = accessor_at(d->r, member_of(primitive, "POSITION"));
    size_t mode = MODE_TRIANGLES;
    if (!extension_of(primitive) || !positions || json_object_get(positions, "bufferView")) return QP_OK;
    QP_TRY(qp_gltf_size(d->r, primitive, "mode", &mode));
    if (mode < MODE_TRIANGLES) return QP_OK;
    if (mode > MODE_TRIANGLES)
        return QP_REFUSE_AT(d->r->in, NULL, QP_ERR_UNSUPPORTED,
                            "Draco meshes are read as triangles, not as strips or fans");
    if (!d->glb)
        d->glb = json_pack("{s{ss} s[s] s[s] si s[{s[]}] s[] s[] s[] s[]}", "asset", "version", "2.0", "extensionsUsed",
                           QP_GLTF_DRACO, "extensionsRequired", QP_GLTF_DRACO, "scene", 0, "scenes", "nodes", "nodes",
                           "meshes", "accessors", "bufferViews");
    if (!d->primitives) d->primitives = json_array();
    if (!d->glb || json_array_append(d->primitives, primitive) != 0) return QP_FAIL_MEMORY(d->r->in->err);
    return declare_primitive(d, primitive);
}

static qp_status expand(draco_reader *d) {
    const json_t *meshes = json_object_get(d->r->root, "meshes");
    for (size_t m = 0; m < json_array_size(meshes); m++) {
        const json_t *primitives = json_object_get(json_array_get(meshes, m), "primitives");
        for (size_t p = 0; p < json_array_size(primitives); p++) QP_TRY(consider(d, json_array_get(primitives, p)));
    }
    if (!d->glb) return QP_OK;
    QP_TRY(decode(d));
    return replace_all(d);
}

qp_status qp_gltf_expand_draco(qp_gltf_reader *r) {
    draco_reader d = {.r = r};
    const qp_status status = expand(&d);
    json_decref(d.primitives);
    json_decref(d.glb);
    qp_free(d.binary.items);
    qp_free(d.streams.items);
    qp_imported_release(&d.imported);
    return status;
}
