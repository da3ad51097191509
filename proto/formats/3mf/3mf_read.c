/* 3MF's core, with its extensions for materials and for production, whose objects lie in further parts. Each mesh is a
 * shape, and each build item and component a node. */
#include "proto/formats/3mf/3mf_reader.h"
#include "proto/formats/formats.h"
#include "proto/formats/reading/assembly.h"
#include "proto/formats/reading/metadata.h"

enum {
    MODEL = QP_XML_DOCUMENT << 1,
    RESOURCES = 1 << 2,
    OBJECT = 1 << 3,
    MESH = 1 << 4,
    VERTICES = 1 << 5,
    TRIANGLES = 1 << 6,
    COMPONENTS = 1 << 7,
    BUILD = 1 << 8,
    BASE_MATERIALS = 1 << 9,
    COLOUR_GROUP = 1 << 10,
    TEXTURE_GROUP = 1 << 11,
    MULTI_PROPERTIES = 1 << 12,
};

typedef struct package_reader {
    qp_3mf_properties properties; /* first, so that its own elements find it */
    qp_builder *builder;
    qp_3mf_package package;
    qp_assembly assembly;
    qp_metadata metadata;
    qp_indices parts; /* the archive's entries that hold objects, in the order that they were first named */
    bool *is_listed;  /* for each entry */
    size_t part;      /* the one being read; the first has the build */
    uint32_t group;   /* the open object's properties, or QP_NONE */
    int64_t entry;
} package_reader;

qp_fit qp_3mf_probe(qp_span bytes) {
    const bool fits = qp_xml_root_is(bytes, "model") && qp_span_contains(bytes, "3dmanufacturing");
    return fits ? QP_FIT_SIGNATURE : QP_FIT_NONE;
}

/* ---- The model ---- */

static qp_span namespace_of(const qp_xml_element *model, qp_span prefix) {
    for (const char **pair = model->attributes; *pair; pair += 2)
        if (strncmp(*pair, "xmlns:", strlen("xmlns:")) == 0 &&
            qp_span_equals(qp_span_of(*pair + strlen("xmlns:")), prefix))
            return qp_span_of(pair[1]);
    return prefix;
}

/* With these the meshes are still the surface, and what else they add is named in a warning. */
static qp_status check_extension(const qp_xml_element *model, qp_span prefix) {
    static const char *const READ[] = {"/production/", "/material/", "/slice/", "/beamlattice/", "/trianglesets/"};
    const qp_span uri = namespace_of(model, prefix);
    for (size_t i = 0; i < sizeof READ / sizeof *READ; i++)
        if (qp_span_contains(uri, READ[i])) return QP_OK;
    if (qp_span_is(uri, "p") || qp_span_is(uri, "m")) return QP_OK;
    return QP_REFUSE_AT(model->in, model->in->at, QP_ERR_UNSUPPORTED, "it needs the extension %.*s, which is not read",
                        QP_QUOTED(uri));
}

static qp_status start_model(void *reader, const qp_xml_element *element) {
    enum { MOST_EXTENSIONS = 32 };
    package_reader *r = reader;
    qp_input prefixes = qp_input_over(qp_xml_attribute(element, "requiredextensions"));
    for (size_t i = 0; i < MOST_EXTENSIONS && qp_input_more(&prefixes); i++)
        QP_TRY(check_extension(element, qp_input_word(&prefixes)));
    const qp_span unit = qp_xml_attribute(element, "unit");
    qp_frame *frame = &r->builder->outline->frame;
    const qp_frame own = qp_metadata_frame(r->builder, unit);
    if (r->part == 0) *frame = own;
    if (unit.at < unit.end && own.metres_per_unit != frame->metres_per_unit)
        return QP_REFUSE_AT(element->in, element->in->at, QP_ERR_UNSUPPORTED,
                            "its unit is not that of the part that places it");
    return QP_OK;
}

static qp_status start_metadata(void *reader, const qp_xml_element *element) {
    package_reader *r = reader;
    return qp_metadata_name(&r->metadata, r->builder, qp_xml_attribute(element, "name"));
}

/* Only that of the first part counts, by the production extension. */
static qp_status end_metadata(void *reader, const qp_xml_element *element) {
    package_reader *r = reader;
    return r->part == 0 ? qp_metadata_value(&r->metadata, r->builder, element->text) : QP_OK;
}

static qp_status note_loss(void *reader, const qp_xml_element *element) {
    package_reader *r = reader;
    r->builder->extras |= element->argument ? element->argument : QP_EXTRA_PROPERTIES;
    return QP_OK;
}

static qp_status refuse_shape(void *reader, const qp_xml_element *element) {
    (void)reader;
    return QP_REFUSE_AT(element->in, element->in->at, QP_ERR_UNSUPPORTED,
                        "an object is a Boolean, displaced or implicit shape, which is not read; export it as a mesh");
}

/* ---- Objects ---- */

static uint32_t scope_of_part(const package_reader *r) {
    return r->package.archive ? r->parts.items[r->part] : 0;
}

/* `*value` stays as it is if there is no such attribute. */
static qp_status optional_integer(const qp_xml_element *element, const char *name, int64_t *value) {
    const qp_span text = qp_xml_attribute(element, name);
    return text.at == text.end ? QP_OK : qp_xml_integer(element->in, text, name, value);
}

static qp_status start_object(void *reader, const qp_xml_element *element) {
    package_reader *r = reader;
    const qp_span group = qp_xml_attribute(element, "pid");
    r->group = group.at == group.end ? QP_NONE : qp_3mf_find_group(&r->properties, group);
    r->entry = 0;
    QP_TRY(optional_integer(element, "pindex", &r->entry));
    QP_TRY(qp_assembly_define(&r->assembly, scope_of_part(r), qp_xml_attribute(element, "id")));
    return qp_builder_name(r->builder, qp_xml_attribute(element, "name"),
                           &qp_assembly_open_object(&r->assembly)->caption.name);
}

static qp_status read_vertex(void *reader, const qp_xml_element *element) {
    static const char *const AXES[] = {"x", "y", "z"};
    const package_reader *r = reader;
    qp_point point = {{0}};
    for (size_t k = 0; k < 3; k++)
        QP_TRY(qp_xml_numbers(element->in, qp_xml_attribute(element, AXES[k]), AXES[k], &point.v[k], 1));
    return qp_builder_vertex(r->builder, &point);
}

/* Slicers add attributes of their own, for painted colours, seams and supports. */
static qp_status dress_triangle(package_reader *r, const qp_xml_element *element) {
    uint32_t group = r->group;
    int64_t entries[3] = {r->entry};
    for (const char **pair = element->attributes; *pair; pair += 2) {
        if (strcmp(*pair, "pid") == 0)
            group = qp_3mf_find_group(&r->properties, qp_xml_attribute(element, "pid"));
        else if (strlen(*pair) != 2)
            r->builder->extras |= QP_EXTRA_PROPERTIES;
    }
    QP_TRY(optional_integer(element, "p1", &entries[0]));
    entries[1] = entries[2] = entries[0];
    QP_TRY(optional_integer(element, "p2", &entries[1]));
    QP_TRY(optional_integer(element, "p3", &entries[2]));
    return qp_3mf_dress(&r->properties, group, entries);
}

static qp_status read_triangle(void *reader, const qp_xml_element *element) {
    static const char *const CORNERS[] = {"v1", "v2", "v3"};
    package_reader *r = reader;
    for (size_t k = 0; k < 3; k++) {
        int64_t index = 0;
        QP_TRY(qp_xml_integer(element->in, qp_xml_attribute(element, CORNERS[k]), CORNERS[k], &index));
        QP_TRY(qp_builder_checked_corner(r->builder, index, r->builder->shape.mesh.points.count));
    }
    QP_TRY(dress_triangle(r, element));
    return qp_builder_end_polygon(r->builder);
}

static qp_status end_mesh(void *reader, const qp_xml_element *element) {
    (void)element;
    package_reader *r = reader;
    r->properties.colours = r->properties.uvs = NULL;
    return qp_assembly_end_shape(&r->assembly);
}

/* ---- Places ---- */

static qp_status list_part(package_reader *r, const qp_archive_entry *part, uint32_t *scope) {
    *scope = (uint32_t)(part - r->package.archive->entries.items);
    if (r->is_listed[*scope]) return QP_OK;
    r->is_listed[*scope] = true;
    return QP_PUSH(&r->parts, *scope) ? QP_OK : QP_FAIL_MEMORY(r->builder->in->err);
}

static qp_status find_scope(package_reader *r, const qp_xml_element *element, uint32_t *scope) {
    const qp_span path = qp_xml_attribute(element, ":path");
    *scope = scope_of_part(r);
    if (path.at == path.end) return QP_OK;
    qp_archive_entry *part = NULL;
    QP_TRY(qp_3mf_package_find(&r->package, r->properties.part, path, &part, element->in->err));
    if (!part) return QP_REFUSE(element->in, "the model part \"%.*s\" is missing", QP_QUOTED(path));
    return list_part(r, part, scope);
}

/* A transform is four rows of three, for points that are rows. */
static qp_status read_placement(void *reader, const qp_xml_element *element) {
    package_reader *r = reader;
    if (element->parent == BUILD && r->part > 0) return QP_OK;
    const qp_span transform = qp_xml_attribute(element, "transform");
    qp_pose pose = qp_pose_identity(true);
    if (transform.at < transform.end) {
        double values[QP_POSE_VALUES] = {0};
        QP_TRY(qp_xml_numbers(element->in, transform, "transform", values, QP_POSE_VALUES));
        for (size_t i = 0; i < QP_POSE_VALUES; i++) pose.v[i % 3 * 4 + i / 3] = values[i];
    }
    uint32_t scope = 0;
    QP_TRY(find_scope(r, element, &scope));
    return qp_assembly_place(&r->assembly, scope, qp_xml_attribute(element, "objectid"), &pose,
                             element->parent == BUILD);
}

/* ---- The document ---- */

static const qp_xml_rule RULES[] = {
    {TRIANGLES, "triangle", QP_XML_LEAF, read_triangle, NULL, 0},
    {VERTICES, "vertex", QP_XML_LEAF, read_vertex, NULL, 0},
    {QP_XML_DOCUMENT, "model", MODEL, start_model, NULL, 0},
    {MODEL, "metadata", QP_XML_LEAF, start_metadata, end_metadata, 0},
    {MODEL, "resources", RESOURCES, NULL, NULL, 0},
    {MODEL, "build", BUILD, NULL, NULL, 0},
    {BUILD, "item", QP_XML_LEAF, read_placement, NULL, 0},
    {RESOURCES, "object", OBJECT, start_object, NULL, 0},
    {OBJECT, "mesh", MESH, NULL, end_mesh, 0},
    {OBJECT, "components", COMPONENTS, NULL, NULL, 0},
    {OBJECT, "booleanshape", QP_XML_LEAF, refuse_shape, NULL, 0},
    {OBJECT, "displacementmesh", QP_XML_LEAF, refuse_shape, NULL, 0},
    {OBJECT, "levelset", QP_XML_LEAF, refuse_shape, NULL, 0},
    {COMPONENTS, "component", QP_XML_LEAF, read_placement, NULL, 0},
    {MESH, "vertices", VERTICES, NULL, NULL, 0},
    {MESH, "triangles", TRIANGLES, NULL, NULL, 0},
    {MESH, "beamlattice", QP_XML_LEAF, note_loss, NULL, QP_EXTRA_BEAMS},
    {RESOURCES, "basematerials", BASE_MATERIALS, qp_3mf_group_start, NULL, 0},
    {BASE_MATERIALS, "base", QP_XML_LEAF, qp_3mf_base, NULL, 0},
    {RESOURCES, "colorgroup", COLOUR_GROUP, qp_3mf_group_start, NULL, 0},
    {COLOUR_GROUP, "color", QP_XML_LEAF, qp_3mf_color, NULL, 0},
    {RESOURCES, "texture2d", QP_XML_LEAF, qp_3mf_texture2d, NULL, 0},
    {RESOURCES, "texture2dgroup", TEXTURE_GROUP, qp_3mf_texture2dgroup, NULL, 0},
    {TEXTURE_GROUP, "tex2coord", QP_XML_LEAF, qp_3mf_tex2coord, NULL, 0},
    {RESOURCES, "multiproperties", MULTI_PROPERTIES, qp_3mf_multiproperties, NULL, 0},
    {MULTI_PROPERTIES, "multi", QP_XML_LEAF, qp_3mf_multi, NULL, 0},
    {0},
};

static const qp_xml_grammar GRAMMAR = {RULES, note_loss};

static qp_status read_parts(package_reader *r, qp_input *in, const qp_archive *archive) {
    qp_archive_entry *start = NULL;
    uint32_t scope = 0;
    r->is_listed = qp_calloc(archive->entries.count, sizeof *r->is_listed);
    if (!r->is_listed) return QP_FAIL_MEMORY(in->err);
    QP_TRY(qp_3mf_package_open(&r->package, archive, &start, in->err));
    QP_TRY(list_part(r, start, &scope));
    for (; r->part < r->parts.count; r->part++) {
        qp_archive_entry *part = &archive->entries.items[r->parts.items[r->part]];
        r->properties.part = part;
        qp_name_map_release(&r->properties.by_id);
        QP_TRY(qp_3mf_package_walk(&r->package, part, in, &GRAMMAR, r));
    }
    return QP_OK;
}

qp_status qp_3mf_read(qp_input *in, qp_builder *builder) {
    package_reader r = {
        .properties = {.builder = builder, .package = &r.package}, .builder = builder, .assembly.builder = builder};
    const qp_archive *archive = builder->source->package;
    qp_status status = archive ? read_parts(&r, in, archive) : qp_3mf_package_walk(&r.package, NULL, in, &GRAMMAR, &r);
    if (status == QP_OK) status = qp_assembly_expand(&r.assembly);
    if (status == QP_OK) status = qp_metadata_keep(&r.metadata, builder);
    qp_3mf_properties_release(&r.properties);
    qp_assembly_release(&r.assembly);
    qp_metadata_release(&r.metadata);
    qp_free(r.parts.items);
    qp_free(r.is_listed);
    return status;
}
