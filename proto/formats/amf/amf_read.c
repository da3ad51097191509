/* AMF (ISO/ASTM 52915). Each object is a shape, each of its volumes a label, and each instance a node. */
#include "proto/formats/amf/amf_mesh.h"
#include "proto/formats/formats.h"
#include "proto/formats/obj/mtl.h"
#include "proto/formats/reading/assembly.h"
#include "proto/formats/reading/metadata.h"
#include "proto/io/xml.h"

enum {
    AMF = QP_XML_DOCUMENT << 1,
    OBJECT = 1 << 2,
    MESH = 1 << 3,
    VERTICES = 1 << 4,
    VERTEX = 1 << 5,
    COORDINATES = 1 << 6,
    NORMAL = 1 << 7,
    VOLUME = 1 << 8,
    TRIANGLE = 1 << 9,
    TEXTURE_MAP = 1 << 10,
    COLOUR = 1 << 11,
    MATERIAL = 1 << 12,
    CONSTELLATION = 1 << 13,
    INSTANCE = 1 << 14,
};

/* Where the numbers of leaves go until the element around them ends. */
enum { AT_POINT = 0, AT_NORMAL = 3, AT_COLOUR = 6, AT_U = 10, AT_V = 13 };
enum { AT_MOVE = 16, AT_TURN = 19, AT_SCALE = 22, AT_MIRROR = 25, AT_SIZE = 28, SLOTS };

typedef struct amf_reader {
    qp_builder *builder;
    qp_assembly assembly;
    qp_metadata metadata;
    qp_name_map materials; /* by their ids */
    uint32_t material;     /* the one being defined */
    qp_amf_mesh mesh;
    double slots[SLOTS];
    uint32_t given; /* a bit for each slot */
    qp_amf_triangle triangle;
    uint32_t vertex_colour;
    qp_bytes placed_id;  /* by the open instance */
    uint32_t last_scope; /* each object that cannot be named has one of its own */
} amf_reader;

qp_fit qp_amf_probe(qp_span bytes) {
    return qp_xml_root_is(bytes, "amf") ? QP_FIT_SIGNATURE : QP_FIT_NONE;
}

/* ---- Leaves ---- */

static qp_status note_loss(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    r->builder->extras |= element->argument ? element->argument : QP_EXTRA_PROPERTIES;
    return QP_OK;
}

static qp_status read_number(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    r->given |= 1U << element->argument;
    return qp_xml_numbers(element->in, element->text, element->parent == INSTANCE ? "a transform" : "a coordinate",
                          &r->slots[element->argument], 1);
}

/* It may be a formula, and is then dropped as any broken value is. */
static qp_status read_value(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    qp_input words = qp_input_over(element->text);
    r->given |= 1U << element->argument;
    if (qp_input_values(&words, &r->slots[element->argument], 1) != 1) r->slots[element->argument] = NAN;
    return QP_OK;
}

/* Takes the numbers in `count` slots, with `missing` for those that no leaf gave. Returns whether all were given. */
static bool take(amf_reader *r, unsigned first, unsigned count, double missing, double *values) {
    const uint32_t bits = ((1U << count) - 1) << first;
    const bool is_whole = (r->given & bits) == bits;
    for (unsigned k = 0; k < count; k++) values[k] = r->given >> (first + k) & 1 ? r->slots[first + k] : missing;
    r->given &= ~bits;
    return is_whole;
}

static qp_amf_volume *open_volume(const amf_reader *r) {
    return &r->mesh.volumes.items[r->mesh.volumes.count - 1];
}

static qp_status end_colour(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    qp_amf_colour colour;
    (void)take(r, AT_COLOUR, 3, NAN, colour.v);
    (void)take(r, AT_COLOUR + 3, 1, 1.0, colour.v + 3);
    if (!isfinite(colour.v[0] + colour.v[1] + colour.v[2] + colour.v[3])) {
        r->builder->extras |= QP_EXTRA_COLOURS;
        return QP_OK;
    }
    if (element->parent == MATERIAL) return qp_mtl_define_colour(r->builder, r->material, colour.v);
    uint32_t *owner = element->parent == VERTEX     ? &r->vertex_colour
                      : element->parent == TRIANGLE ? &r->triangle.colour
                      : element->parent == VOLUME   ? &open_volume(r)->colour
                                                    : &r->mesh.colour;
    *owner = (uint32_t)r->mesh.colours.count;
    return QP_PUSH(&r->mesh.colours, colour) ? QP_OK : QP_FAIL_MEMORY(element->in->err);
}

static qp_status start_metadata(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    return qp_metadata_name(&r->metadata, r->builder, qp_xml_attribute(element, "type"));
}

static qp_status end_metadata(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    if (element->parent == AMF) return qp_metadata_value(&r->metadata, r->builder, element->text);
    if (!qp_span_is(qp_span_of_bytes(&r->metadata.name), "name")) return note_loss(r, element);
    qp_text *name = element->parent == MATERIAL ? &r->builder->outline->materials.items[r->material].name
                    : element->parent == VOLUME ? &open_volume(r)->label.group
                                                : &qp_assembly_open_object(&r->assembly)->caption.name;
    return qp_builder_name(r->builder, element->text, name);
}

/* ---- Objects ---- */

static qp_status start_amf(void *reader, const qp_xml_element *element) {
    const amf_reader *r = reader;
    r->builder->outline->frame = qp_metadata_frame(r->builder, qp_xml_attribute(element, "unit"));
    return QP_OK;
}

/* A material may be used before it is defined. */
static qp_status meet_material(amf_reader *r, qp_span id, uint32_t *material) {
    *material = qp_name_map_get(&r->materials, id);
    if (*material != QP_NONE) return QP_OK;
    QP_TRY(qp_mtl_add(r->builder, qp_span_of(""), material));
    return qp_name_map_put(&r->materials, id, *material) ? QP_OK : QP_FAIL_MEMORY(r->builder->in->err);
}

static qp_status start_material(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    return meet_material(r, qp_xml_attribute(element, "id"), &r->material);
}

/* Some exporters number objects and constellations apart, so a constellation yields to an object of its id. */
static qp_status start_object(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    const qp_span id = qp_xml_attribute(element, "id");
    const bool is_apart =
        id.at == id.end || (element->argument == CONSTELLATION && qp_assembly_has(&r->assembly, 0, id));
    return qp_assembly_define(&r->assembly, is_apart ? ++r->last_scope : 0, id);
}

static qp_status end_object(void *reader, const qp_xml_element *element) {
    (void)element;
    amf_reader *r = reader;
    QP_TRY(qp_amf_mesh_build(&r->mesh, r->builder));
    qp_amf_mesh_release(&r->mesh);
    return qp_assembly_end_shape(&r->assembly);
}

/* Indices count from the mesh's own first vertex. */
static qp_status start_mesh(void *reader, const qp_xml_element *element) {
    (void)element;
    amf_reader *r = reader;
    r->mesh.first_vertex = r->builder->shape.mesh.points.count;
    return QP_OK;
}

/* A normal at a vertex bends the triangles around it. */
static qp_status add_normal(amf_reader *r, const double normal[3]) {
    if (!r->mesh.normals) r->mesh.normals = qp_builder_channel(r->builder, QP_CHANNEL_NORMAL, 3, true);
    while (qp_channel_size(r->mesh.normals) < r->builder->shape.mesh.points.count)
        QP_TRY(qp_builder_value(r->builder, r->mesh.normals, (double[]){NAN, NAN, NAN}));
    r->builder->extras |= QP_EXTRA_CURVATURE;
    return qp_builder_value(r->builder, r->mesh.normals, normal);
}

static qp_status end_vertex(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    qp_point point;
    double normal[3];
    if (!take(r, AT_POINT, 3, 0.0, point.v)) return QP_REFUSE(element->in, "a vertex lacks x, y or z");
    if (take(r, AT_NORMAL, 3, 0.0, normal)) QP_TRY(add_normal(r, normal));
    if (!QP_PUSH(&r->mesh.vertex_colours, r->vertex_colour)) return QP_FAIL_MEMORY(element->in->err);
    r->vertex_colour = QP_NONE;
    return qp_builder_vertex(r->builder, &point);
}

static qp_status start_volume(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    const qp_span id = qp_xml_attribute(element, "materialid");
    qp_amf_volume volume = {r->mesh.triangles.count, {.material = QP_NONE}, QP_NONE};
    if (id.at < id.end) QP_TRY(meet_material(r, id, &volume.label.material));
    return QP_PUSH(&r->mesh.volumes, volume) ? QP_OK : QP_FAIL_MEMORY(element->in->err);
}

static qp_status start_triangle(void *reader, const qp_xml_element *element) {
    (void)element;
    amf_reader *r = reader;
    r->triangle = (qp_amf_triangle){{{QP_NONE, QP_NONE, QP_NONE}}, QP_NONE, QP_NONE};
    return QP_OK;
}

static qp_status read_corner(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    int64_t index = 0;
    QP_TRY(qp_xml_integer(element->in, element->text, "a vertex index", &index));
    QP_TRY(qp_builder_check_index(r->builder, index, r->builder->shape.mesh.points.count - r->mesh.first_vertex));
    r->triangle.corners.v[element->argument] = (uint32_t)(r->mesh.first_vertex + (size_t)index);
    return QP_OK;
}

static qp_status end_texture_map(void *reader, const qp_xml_element *element) {
    (void)element;
    amf_reader *r = reader;
    double u[3], v[3];
    (void)take(r, AT_U, 3, NAN, u);
    (void)take(r, AT_V, 3, NAN, v);
    if (!r->mesh.uvs) r->mesh.uvs = qp_builder_channel(r->builder, QP_CHANNEL_UV, 2, false);
    r->triangle.first_uv = qp_channel_size(r->mesh.uvs);
    for (size_t k = 0; k < 3; k++) QP_TRY(qp_builder_value(r->builder, r->mesh.uvs, (double[]){u[k], v[k]}));
    return QP_OK;
}

static qp_status end_triangle(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    for (size_t k = 0; k < 3; k++)
        if (r->triangle.corners.v[k] == QP_NONE) return QP_REFUSE(element->in, "a triangle lacks v%zu", k + 1);
    return QP_PUSH(&r->mesh.triangles, r->triangle) ? QP_OK : QP_FAIL_MEMORY(element->in->err);
}

/* ---- Constellations ---- */

static qp_status start_instance(void *reader, const qp_xml_element *element) {
    amf_reader *r = reader;
    r->placed_id.count = 0;
    const bool done = qp_bytes_append_span(&r->placed_id, qp_xml_attribute(element, "objectid"));
    return done ? QP_OK : QP_FAIL_MEMORY(element->in->err);
}

/* It turns about x, y and z, in that order, and then moves. Slic3r and its heirs add a scale and a mirror, which come
 * first, and give radians where the standard has degrees. */
static qp_status end_instance(void *reader, const qp_xml_element *element) {
    (void)element;
    amf_reader *r = reader;
    double move[3], turn[3], scale[3], mirror[3], size;
    (void)take(r, AT_MOVE, 3, 0.0, move);
    (void)take(r, AT_TURN, 3, 0.0, turn);
    bool in_radians = take(r, AT_SCALE, 3, 1.0, scale);
    (void)take(r, AT_MIRROR, 3, 1.0, mirror);
    in_radians |= take(r, AT_SIZE, 1, 1.0, &size);
    for (size_t k = 0; k < 3; k++) in_radians &= fabs(turn[k]) < 2.001 * M_PI;
    qp_pose pose = qp_pose_identity(true);
    for (size_t k = 0; k < 3; k++) pose.v[5 * k] = size * scale[k] * mirror[k];
    for (unsigned k = 0; k < 3; k++) {
        const qp_pose turned = qp_pose_of_turn(k, in_radians ? turn[k] * (180.0 / M_PI) : turn[k]);
        pose = qp_pose_product(&turned, &pose);
    }
    for (size_t k = 0; k < 3; k++) pose.v[4 * k + 3] = move[k];
    return qp_assembly_place(&r->assembly, 0, qp_span_of_bytes(&r->placed_id), &pose, false);
}

/* ---- The document ---- */

static const qp_xml_rule RULES[] = {
    {TRIANGLE, "v1", QP_XML_LEAF, NULL, read_corner, 0},
    {TRIANGLE, "v2", QP_XML_LEAF, NULL, read_corner, 1},
    {TRIANGLE, "v3", QP_XML_LEAF, NULL, read_corner, 2},
    {VOLUME, "triangle", TRIANGLE, start_triangle, end_triangle, 0},
    {COORDINATES, "x", QP_XML_LEAF, NULL, read_number, AT_POINT},
    {COORDINATES, "y", QP_XML_LEAF, NULL, read_number, AT_POINT + 1},
    {COORDINATES, "z", QP_XML_LEAF, NULL, read_number, AT_POINT + 2},
    {VERTEX, "coordinates", COORDINATES, NULL, NULL, 0},
    {VERTICES, "vertex", VERTEX, NULL, end_vertex, 0},
    {VERTEX, "normal", NORMAL, NULL, NULL, 0},
    {NORMAL, "nx", QP_XML_LEAF, NULL, read_value, AT_NORMAL},
    {NORMAL, "ny", QP_XML_LEAF, NULL, read_value, AT_NORMAL + 1},
    {NORMAL, "nz", QP_XML_LEAF, NULL, read_value, AT_NORMAL + 2},
    {OBJECT | VERTEX | VOLUME | TRIANGLE | MATERIAL, "color", COLOUR, NULL, end_colour, 0},
    {OBJECT | VERTEX | VOLUME | TRIANGLE | MATERIAL, "colour", COLOUR, NULL, end_colour, 0},
    {COLOUR, "r", QP_XML_LEAF, NULL, read_value, AT_COLOUR},
    {COLOUR, "g", QP_XML_LEAF, NULL, read_value, AT_COLOUR + 1},
    {COLOUR, "b", QP_XML_LEAF, NULL, read_value, AT_COLOUR + 2},
    {COLOUR, "a", QP_XML_LEAF, NULL, read_value, AT_COLOUR + 3},
    {TRIANGLE, "texmap", TEXTURE_MAP, NULL, end_texture_map, 0},
    {TEXTURE_MAP, "utex1", QP_XML_LEAF, NULL, read_value, AT_U},
    {TEXTURE_MAP, "utex2", QP_XML_LEAF, NULL, read_value, AT_U + 1},
    {TEXTURE_MAP, "utex3", QP_XML_LEAF, NULL, read_value, AT_U + 2},
    {TEXTURE_MAP, "vtex1", QP_XML_LEAF, NULL, read_value, AT_V},
    {TEXTURE_MAP, "vtex2", QP_XML_LEAF, NULL, read_value, AT_V + 1},
    {TEXTURE_MAP, "vtex3", QP_XML_LEAF, NULL, read_value, AT_V + 2},
    {QP_XML_DOCUMENT, "amf", AMF, start_amf, NULL, 0},
    {AMF | OBJECT | VOLUME | MATERIAL | CONSTELLATION, "metadata", QP_XML_LEAF, start_metadata, end_metadata, 0},
    {AMF, "object", OBJECT, start_object, end_object, OBJECT},
    {OBJECT, "mesh", MESH, start_mesh, NULL, 0},
    {MESH, "vertices", VERTICES, NULL, NULL, 0},
    {MESH, "volume", VOLUME, start_volume, NULL, 0},
    {MESH, "region", VOLUME, start_volume, NULL, 0},
    {MESH | VERTICES, "edge", QP_XML_LEAF, note_loss, NULL, QP_EXTRA_CURVATURE},
    {AMF, "material", MATERIAL, start_material, NULL, 0},
    {MATERIAL, "composite", QP_XML_LEAF, note_loss, NULL, QP_EXTRA_MATERIAL_DETAIL},
    {AMF, "texture", QP_XML_LEAF, note_loss, NULL, QP_EXTRA_MATERIALS},
    {AMF, "constellation", CONSTELLATION, start_object, NULL, CONSTELLATION},
    {CONSTELLATION, "instance", INSTANCE, start_instance, end_instance, 0},
    {INSTANCE, "deltax", QP_XML_LEAF, NULL, read_number, AT_MOVE},
    {INSTANCE, "deltay", QP_XML_LEAF, NULL, read_number, AT_MOVE + 1},
    {INSTANCE, "deltaz", QP_XML_LEAF, NULL, read_number, AT_MOVE + 2},
    {INSTANCE, "rx", QP_XML_LEAF, NULL, read_number, AT_TURN},
    {INSTANCE, "ry", QP_XML_LEAF, NULL, read_number, AT_TURN + 1},
    {INSTANCE, "rz", QP_XML_LEAF, NULL, read_number, AT_TURN + 2},
    {INSTANCE, "scalex", QP_XML_LEAF, NULL, read_number, AT_SCALE},
    {INSTANCE, "scaley", QP_XML_LEAF, NULL, read_number, AT_SCALE + 1},
    {INSTANCE, "scalez", QP_XML_LEAF, NULL, read_number, AT_SCALE + 2},
    {INSTANCE, "mirrorx", QP_XML_LEAF, NULL, read_number, AT_MIRROR},
    {INSTANCE, "mirrory", QP_XML_LEAF, NULL, read_number, AT_MIRROR + 1},
    {INSTANCE, "mirrorz", QP_XML_LEAF, NULL, read_number, AT_MIRROR + 2},
    {INSTANCE, "scale", QP_XML_LEAF, NULL, read_number, AT_SIZE},
    {0},
};

qp_status qp_amf_read(qp_input *in, qp_builder *builder) {
    amf_reader r = {.builder = builder, .assembly.builder = builder, .mesh.colour = QP_NONE, .vertex_colour = QP_NONE};
    qp_bytes converted = {0};
    qp_status status = qp_xml_to_utf8(in, &converted);
    if (status == QP_OK) status = qp_xml_walk(in, &(qp_xml_grammar){RULES, note_loss}, &r);
    if (status == QP_OK) status = qp_assembly_expand(&r.assembly);
    if (status == QP_OK) status = qp_metadata_keep(&r.metadata, builder);
    qp_assembly_release(&r.assembly);
    qp_metadata_release(&r.metadata);
    qp_name_map_release(&r.materials);
    qp_amf_mesh_release(&r.mesh);
    qp_free(r.placed_id.items);
    qp_free(converted.items);
    return status;
}
