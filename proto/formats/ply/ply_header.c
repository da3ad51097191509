#include "proto/formats/ply/ply_header.h"

#include "proto/model/model.h"

static const struct {
    const char *name, *sized_name;
    qp_ply_type type;
} TYPES[] = {
    {"char", "int8", {QP_PLY_SIGNED, 1}},   {"uchar", "uint8", {QP_PLY_UNSIGNED, 1}},
    {"short", "int16", {QP_PLY_SIGNED, 2}}, {"ushort", "uint16", {QP_PLY_UNSIGNED, 2}},
    {"int", "int32", {QP_PLY_SIGNED, 4}},   {"uint", "uint32", {QP_PLY_UNSIGNED, 4}},
    {"long", "int64", {QP_PLY_SIGNED, 8}},  {"ulong", "uint64", {QP_PLY_UNSIGNED, 8}},
    {"float", "float32", {QP_PLY_REAL, 4}}, {"double", "float64", {QP_PLY_REAL, 8}},
};

static const char *const ROLE_NAMES[QP_PLY_CORNERS][3] = {
    [QP_PLY_X] = {"x"},
    [QP_PLY_Y] = {"y"},
    [QP_PLY_Z] = {"z"},
    [QP_PLY_NX] = {"nx", "normal_x"},
    [QP_PLY_NY] = {"ny", "normal_y"},
    [QP_PLY_NZ] = {"nz", "normal_z"},
    [QP_PLY_RED] = {"red", "r", "diffuse_red"},
    [QP_PLY_GREEN] = {"green", "g", "diffuse_green"},
    [QP_PLY_BLUE] = {"blue", "b", "diffuse_blue"},
    [QP_PLY_ALPHA] = {"alpha", "a", "diffuse_alpha"},
    [QP_PLY_U] = {"s", "u", "texture_u"},
    [QP_PLY_V] = {"t", "v", "texture_v"},
};

static const struct {
    const char *name;
    qp_extra extra;
    bool is_prefix;
} EXTRAS[] = {
    {"nx", QP_EXTRA_NORMALS, false},          {"ny", QP_EXTRA_NORMALS, false},
    {"nz", QP_EXTRA_NORMALS, false},          {"normal", QP_EXTRA_NORMALS, true},
    {"red", QP_EXTRA_COLOURS, false},         {"texture_", QP_EXTRA_UVS, true},
    {"texcoord", QP_EXTRA_UVS, true},         {"material", QP_EXTRA_MATERIALS, true},
    {"texnumber", QP_EXTRA_MATERIALS, false}, {"edge", QP_EXTRA_LINES, false},
};

/* What is lost by skipping the property or the element of this name. */
static unsigned extra_named(qp_span name) {
    for (size_t i = 0; i < sizeof EXTRAS / sizeof *EXTRAS; i++)
        if (EXTRAS[i].is_prefix ? qp_span_starts_with(name, EXTRAS[i].name) : qp_span_is(name, EXTRAS[i].name))
            return EXTRAS[i].extra;
    return QP_EXTRA_PROPERTIES;
}

static qp_status read_type(qp_input *in, qp_ply_type *type) {
    for (size_t i = 0; i < sizeof TYPES / sizeof *TYPES; i++) {
        if (!qp_input_accept(in, TYPES[i].name) && !qp_input_accept(in, TYPES[i].sized_name)) continue;
        *type = TYPES[i].type;
        return QP_OK;
    }
    return QP_REFUSE_UNEXPECTED(in, "a property type");
}

static qp_status read_format(qp_input *in, qp_ply_header *header) {
    header->binary = !qp_input_accept(in, "ascii");
    if (!header->binary || qp_input_accept(in, "binary_little_endian")) return QP_OK;
    header->order = QP_BIG_ENDIAN;
    if (qp_input_accept(in, "binary_big_endian")) return QP_OK;
    return QP_REFUSE_UNEXPECTED(in, "ascii, binary_little_endian or binary_big_endian");
}

static qp_ply_content content_named(qp_span name) {
    if (qp_span_is(name, "vertex") || qp_span_is(name, "vertices")) return QP_PLY_VERTICES;
    if (qp_span_is(name, "face") || qp_span_is(name, "faces")) return QP_PLY_FACES;
    return qp_span_is(name, "tristrips") ? QP_PLY_STRIPS : QP_PLY_OTHER;
}

static qp_status read_element(qp_input *in, qp_ply_header *header) {
    qp_ply_element element = {.name = qp_input_word(in)};
    element.content = content_named(element.name);
    QP_TRY(qp_input_count(in, &element.count));
    if (element.count > 0 && element.content == QP_PLY_OTHER) header->extras |= extra_named(element.name);
    if (element.count > 0 && element.content == QP_PLY_VERTICES) {
        if (header->vertex_count > 0) return QP_REFUSE(in, "there is a second vertex element");
        header->vertex_count = element.count;
    }
    return QP_PUSH(&header->elements, element) ? QP_OK : QP_FAIL_MEMORY(in->err);
}

static qp_ply_role role_named(qp_span name, bool is_list, qp_ply_content content) {
    for (unsigned role = 0; role < QP_PLY_CORNERS && !is_list; role++) {
        const bool is_colour = role >= QP_PLY_RED && role <= QP_PLY_ALPHA;
        if (content != QP_PLY_VERTICES && !(content == QP_PLY_FACES && is_colour)) continue;
        for (size_t i = 0; i < 3 && ROLE_NAMES[role][i]; i++)
            if (qp_span_is(name, ROLE_NAMES[role][i])) return (qp_ply_role)role;
    }
    if (content == QP_PLY_FACES && is_list && qp_span_is(name, "texcoord")) return QP_PLY_CORNER_UVS;
    const bool has_corners = content == QP_PLY_FACES || content == QP_PLY_STRIPS;
    return has_corners && is_list && qp_span_starts_with(name, "vertex_ind") ? QP_PLY_CORNERS : QP_PLY_SKIPPED;
}

static qp_status read_property(qp_input *in, qp_ply_header *header) {
    if (header->elements.count == 0) return QP_REFUSE(in, "a property comes before any element");
    qp_ply_element *element = &header->elements.items[header->elements.count - 1];
    qp_ply_property property = {.is_list = qp_input_accept(in, "list"), .offset = element->least_size};
    if (property.is_list) QP_TRY(read_type(in, &property.length_type));
    QP_TRY(read_type(in, &property.type));
    if (!qp_input_more_on_line(in)) return QP_REFUSE_UNEXPECTED(in, "a property name");
    const qp_span name = qp_input_word(in);
    property.role = role_named(name, property.is_list, element->content);

    if (property.role != QP_PLY_SKIPPED && element->by_role[property.role].type.size > 0) {
        if (property.role <= QP_PLY_Z || property.role == QP_PLY_CORNERS)
            return QP_REFUSE(in, "the property is declared twice");
        property.role = QP_PLY_SKIPPED;
    }
    if (property.role != QP_PLY_SKIPPED) {
        element->by_role[property.role] = property;
    } else if (element->count > 0 && element->content != QP_PLY_OTHER) {
        header->extras |= extra_named(name);
    }
    element->list_count += property.is_list;
    element->least_size += property.is_list ? property.length_type.size : property.type.size;
    return QP_PUSH(&element->properties, property) ? QP_OK : QP_FAIL_MEMORY(in->err);
}

static qp_status check_element(const qp_input *in, const qp_ply_element *element) {
    if (element->count == 0 || element->content == QP_PLY_OTHER) return QP_OK;
    if (element->content != QP_PLY_VERTICES) {
        if (element->by_role[QP_PLY_CORNERS].type.size > 0) return QP_OK;
        return QP_REFUSE_AT(in, element->name.at, QP_ERR_BAD_INPUT, "the faces have no list named vertex_indices");
    }
    for (int axis = 0; axis < 3; axis++)
        if (element->by_role[axis].type.size == 0)
            return QP_REFUSE_AT(in, element->name.at, QP_ERR_BAD_INPUT, "the vertices have no property %c", 'x' + axis);
    return QP_OK;
}

/* Lines of other kinds are comments: some exporters leave out that keyword. */
static qp_status read_declarations(qp_input *in, qp_ply_header *header) {
    bool has_format = false;
    for (; qp_input_more(in); qp_input_skip_line(in)) {
        if (qp_input_accept(in, "end_header")) return has_format ? QP_OK : QP_REFUSE(in, "the format line is missing");
        if (qp_input_accept(in, "format")) {
            has_format = true;
            QP_TRY(read_format(in, header));
        } else if (qp_input_accept(in, "element")) {
            QP_TRY(read_element(in, header));
        } else if (qp_input_accept(in, "property")) {
            QP_TRY(read_property(in, header));
        } else if (qp_input_accept(in, "comment") && qp_input_accept(in, "texturefile")) {
            if (header->texture.at)
                header->extras |= QP_EXTRA_MATERIALS;
            else
                header->texture = qp_input_rest_of_line(in);
        }
    }
    return QP_REFUSE_UNEXPECTED(in, "end_header");
}

qp_status qp_ply_header_read(qp_input *in, qp_ply_header *header) {
    (void)qp_input_more(in);
    qp_input_skip_line(in);
    const bool lines_end_in_cr = in->at[-1] == '\r';
    QP_TRY(read_declarations(in, header));
    for (size_t i = 0; i < header->elements.count; i++) QP_TRY(check_element(in, &header->elements.items[i]));
    if (qp_input_more_on_line(in)) return QP_REFUSE_UNEXPECTED(in, "the end of the header's last line");
    /* Binary data may start with the byte of LF, which then is no part of a CRLF. */
    if (lines_end_in_cr && in->at < in->end)
        in->at++;
    else
        qp_input_skip_line(in);
    return QP_OK;
}

void qp_ply_header_release(qp_ply_header *header) {
    for (size_t i = 0; i < header->elements.count; i++) qp_free(header->elements.items[i].properties.items);
    qp_free(header->elements.items);
    *header = (qp_ply_header){0};
}
