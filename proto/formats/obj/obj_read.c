/* Wavefront OBJ: the polygons of every object and group as one shape, and the free-form surfaces as another. */
#include "proto/formats/formats.h"
#include "proto/formats/obj/mtl.h"
#include "proto/formats/obj/obj_surfaces.h"
#include "proto/io/unicode.h"

/* The probe gives up after so many lines that are neither comments nor statements. */
enum { MAX_STRAY_LINES = 16 };

/* The statements that are not read, and what is lost by skipping them. */
static const struct {
    const char *keyword;
    unsigned extra;
} SKIPPED[] = {
    {"usemap", QP_EXTRA_MATERIALS},
    {"maplib", QP_EXTRA_MATERIALS},
    {"l", QP_EXTRA_LINES},
    {"p", QP_EXTRA_LINES},
    {"vc", QP_EXTRA_COLOURS},
    {"curv", QP_EXTRA_FREE_FORM},
    {"curv2", QP_EXTRA_FREE_FORM},
    {"vp", 0},
    {"bmat", 0},
    {"step", 0},
    {"scrv", 0},
    {"sp", 0},
    {"con", 0},
    {"mg", 0},
    {"ctech", 0},
    {"stech", 0},
};

typedef struct obj_values {
    qp_channel *channel;
    qp_indices corners; /* of the face being read */
} obj_values;

typedef struct obj_reader {
    qp_input *in;
    qp_builder *builder;
    int64_t highest_index; /* faces may use vertices that come later, so it is checked at the end */
    const uint8_t *highest_place;
    obj_values uvs, normals;
    qp_channel *colours;
    qp_obj_surfaces surfaces;
    qp_label label;
    bool label_changed, group_is_used, had_normals;
} obj_reader;

typedef qp_status statement_fn(obj_reader *r);
static statement_fn *find_statement(qp_span keyword);

static bool find_skipped(qp_span keyword, unsigned *extra) {
    for (size_t i = 0; i < sizeof SKIPPED / sizeof *SKIPPED; i++) {
        if (!qp_span_is(keyword, SKIPPED[i].keyword)) continue;
        *extra = SKIPPED[i].extra;
        return true;
    }
    return false;
}

static void use_obj_syntax(qp_input *in) {
    in->comments = true;
    in->continuations = true;
    qp_input_trim_padding(in);
}

/* OBJ has no signature, but few other texts start a line with v or f and a number. */
qp_fit qp_obj_probe(qp_span bytes) {
    qp_input in = qp_input_over(bytes);
    use_obj_syntax(&in);
    int stray_lines = 0;
    bool has_statement = false;
    for (; stray_lines < MAX_STRAY_LINES && qp_input_more(&in); qp_input_skip_line(&in)) {
        const qp_span keyword = qp_input_word(&in);
        unsigned extra;
        const bool is_geometry = qp_span_is(keyword, "v") || qp_span_is(keyword, "f");
        if (is_geometry && qp_input_more_on_line(&in) && *in.at >= '+' && *in.at <= '9') return QP_FIT_PLAUSIBLE;
        if (is_geometry || find_statement(keyword) || find_skipped(keyword, &extra))
            has_statement = true;
        else
            stray_lines++;
    }
    return has_statement && stray_lines == 0 ? QP_FIT_PLAUSIBLE : QP_FIT_NONE;
}

/* Where only some vertices have a colour, the others are white. */
static qp_status colour_vertices_up_to(const obj_reader *r, size_t count) {
    while (qp_channel_size(r->colours) < count)
        QP_TRY(qp_builder_value(r->builder, r->colours, (double[]){1, 1, 1, 1}));
    return QP_OK;
}

/* One number is a weight, which only free-form geometry uses. Three are a colour, and a fourth is its alpha. */
static qp_status read_vertex_rest(obj_reader *r) {
    double values[4] = {1, 1, 1, 1};
    size_t count = 0;
    for (double ignored; qp_input_more_on_line(r->in); count++)
        QP_TRY(qp_input_number(r->in, count < 4 ? &values[count] : &ignored));
    if (count == 2 || count > 4) r->builder->extras |= QP_EXTRA_PROPERTIES;
    if (count < 3) return count == 1 ? qp_obj_set_weight(&r->surfaces, values[0]) : QP_OK;
    if (!r->colours) r->colours = qp_builder_channel(r->builder, QP_CHANNEL_COLOUR, count == 4 ? 4 : 3, true);
    if (count == 4 && r->colours->width == 3) r->builder->extras |= QP_EXTRA_COLOURS;
    QP_TRY(colour_vertices_up_to(r, r->builder->shape.mesh.points.count));
    return qp_builder_value(r->builder, r->colours, values);
}

static qp_status read_vertex(obj_reader *r) {
    qp_point point;
    for (int k = 0; k < 3; k++) QP_TRY(qp_input_number(r->in, &point.v[k]));
    if (qp_input_more_on_line(r->in)) QP_TRY(read_vertex_rest(r));
    return qp_builder_vertex(r->builder, &point);
}

static qp_status read_uv(obj_reader *r) {
    double values[3] = {NAN, 0, 0};
    (void)qp_input_values(r->in, values, 3);
    if (values[2] != 0.0) r->builder->extras |= QP_EXTRA_PROPERTIES;
    return qp_builder_value(r->builder, r->uvs.channel, values);
}

static qp_status read_normal(obj_reader *r) {
    double values[3] = {NAN, NAN, NAN};
    (void)qp_input_values(r->in, values, 3);
    return qp_builder_value(r->builder, r->normals.channel, values);
}

/* Takes a slash and perhaps an index, which is checked when all values are known. Some write 0 for none. */
static qp_status read_value_index(qp_input *in, obj_values *values) {
    int64_t index;
    if (in->at == in->end || *in->at != '/') return QP_OK;
    in->at++;
    if (!qp_input_digits(in, &index) || index == 0) return QP_OK;
    index += index < 0 ? (int64_t)qp_channel_size(values->channel) : -1;
    const uint32_t number = index >= 0 && index < QP_MAX_VERTICES ? (uint32_t)index : QP_MAX_VERTICES;
    return QP_PUSH(&values->corners, number) ? QP_OK : QP_FAIL_MEMORY(in->err);
}

/* Takes a word v, v/vt, v//vn or v/vt/vn. */
static qp_status read_index(obj_reader *r, int64_t *index) {
    qp_input *in = r->in;
    const uint8_t *word = in->at;
    if (qp_input_digits(in, index)) {
        if (in->at < in->end && *in->at == '/') {
            QP_TRY(read_value_index(in, &r->uvs));
            QP_TRY(read_value_index(in, &r->normals));
            while (in->at < in->end && (qp_is_digit(*in->at) || *in->at == '/' || *in->at == '-')) in->at++;
        }
        if (qp_input_ends_word(in, in->at)) return QP_OK;
    }
    in->at = word;
    return qp_input_integer(in, index);
}

static qp_status read_corner(obj_reader *r) {
    int64_t index;
    QP_TRY(read_index(r, &index));
    const int64_t so_far = (int64_t)r->builder->shape.mesh.points.count;
    if (index == 0) return QP_REFUSE(r->in, "vertex index 0 is out of range: OBJ counts from 1");
    if (index < -so_far)
        return QP_REFUSE(r->in, "vertex index %lld is out of range: %lld vertices come before it", (long long)index,
                         (long long)so_far);
    if (index > r->highest_index) {
        r->highest_index = index;
        r->highest_place = r->in->at;
    }
    return qp_builder_corner(r->builder, (uint32_t)(index < 0 ? so_far + index : index - 1));
}

static qp_status end_values(const obj_reader *r, obj_values *values, qp_extra loss) {
    const size_t count = values->corners.count;
    values->corners.count = 0;
    if (count == r->builder->corners.count)
        return qp_builder_corner_values(r->builder, values->channel, values->corners.items, 1);
    r->builder->extras |= loss;
    return QP_OK;
}

/* Normals say all that a smoothing group does, so a face that has them needs none. */
static qp_status label_face(obj_reader *r) {
    const bool has_normals = r->normals.corners.count > 0;
    if (!r->label_changed && (has_normals == r->had_normals || r->label.smoothing == 0)) return QP_OK;
    qp_label label = r->label;
    if (has_normals) label.smoothing = 0;
    r->label_changed = false;
    r->group_is_used = true;
    r->had_normals = has_normals;
    return qp_builder_label(r->builder, label);
}

static qp_status read_face(obj_reader *r) {
    while (qp_input_more_on_line(r->in)) QP_TRY(read_corner(r));
    if (r->builder->corners.count < 3 && r->in->at == r->in->end) return QP_REFUSE_UNEXPECTED(r->in, "a vertex index");
    if (r->builder->corners.count >= 3) QP_TRY(label_face(r));
    if (r->uvs.corners.count > 0) QP_TRY(end_values(r, &r->uvs, QP_EXTRA_UVS));
    if (r->normals.corners.count > 0) QP_TRY(end_values(r, &r->normals, QP_EXTRA_NORMALS));
    return qp_builder_end_polygon(r->builder);
}

/* A new object ends the group of the one before. */
static qp_status read_object(obj_reader *r) {
    if (r->group_is_used) r->label.group = 0;
    r->label_changed = true;
    return qp_builder_name(r->builder, qp_input_rest_of_line(r->in), &r->label.object);
}

static qp_status read_group(obj_reader *r) {
    r->group_is_used = false;
    r->label_changed = true;
    return qp_builder_name(r->builder, qp_input_rest_of_line(r->in), &r->label.group);
}

static qp_status read_material(obj_reader *r) {
    const qp_span name = qp_input_rest_of_line(r->in);
    r->label.material = QP_NONE;
    r->label_changed = true;
    if (name.at == name.end || qp_span_is(name, QP_MTL_NO_MATERIAL)) return QP_OK;
    return qp_builder_material(r->builder, name, &r->label.material);
}

static qp_status read_smoothing(obj_reader *r) {
    double group = qp_input_accept(r->in, "on");
    (void)qp_input_values(r->in, &group, 1);
    r->label.smoothing = group >= 1.0 && group <= UINT32_MAX ? (uint32_t)group : 0;
    r->label_changed = true;
    return QP_OK;
}

static qp_status read_libraries(obj_reader *r) {
    return qp_mtl_read(r->builder, qp_input_rest_of_line(r->in));
}

static qp_status read_surface(obj_reader *r) {
    QP_TRY(qp_obj_begin_surface(&r->surfaces));
    while (qp_input_more_on_line(r->in)) QP_TRY(read_corner(r));
    r->builder->extras |=
        (r->uvs.corners.count ? QP_EXTRA_UVS : 0U) | (r->normals.corners.count ? QP_EXTRA_NORMALS : 0U);
    r->uvs.corners.count = r->normals.corners.count = 0;
    QP_TRY(label_face(r));
    return qp_obj_take_corners(&r->surfaces);
}

static qp_status read_surface_type(obj_reader *r) {
    return qp_obj_read_type(&r->surfaces);
}

static qp_status read_degrees(obj_reader *r) {
    return qp_obj_read_degrees(&r->surfaces);
}

static qp_status read_parameters(obj_reader *r) {
    return qp_obj_read_parameters(&r->surfaces);
}

static qp_status read_trimming(obj_reader *r) {
    return qp_obj_refuse_trimming(&r->surfaces);
}

static qp_status read_end(obj_reader *r) {
    return qp_obj_read_end(&r->surfaces);
}

/* Every statement that is read but v and f. The common ones come first. */
static statement_fn *find_statement(qp_span keyword) {
    static const struct {
        const char *keyword;
        statement_fn *read;
    } STATEMENTS[] = {
        {"vt", read_uv},         {"vn", read_normal},           {"s", read_smoothing},      {"g", read_group},
        {"o", read_object},      {"usemtl", read_material},     {"mtllib", read_libraries}, {"fo", read_face},
        {"surf", read_surface},  {"cstype", read_surface_type}, {"deg", read_degrees},      {"parm", read_parameters},
        {"trim", read_trimming}, {"hole", read_trimming},       {"end", read_end}};
    for (size_t i = 0; i < sizeof STATEMENTS / sizeof *STATEMENTS; i++)
        if (qp_span_is(keyword, STATEMENTS[i].keyword)) return STATEMENTS[i].read;
    return NULL;
}

/* Programs add statements of their own. Anything else is damage, which may have swallowed a vertex. */
static bool may_be_extension(qp_span keyword) {
    for (const uint8_t *at = keyword.at; at < keyword.end; at++) {
        const bool may_hold_digit = at > keyword.at && (at > keyword.at + 1 || (*keyword.at | 0x20) != 'v');
        if (!qp_is_letter(*at) && *at != '_' && !(qp_is_digit(*at) && may_hold_digit)) return false;
    }
    return true;
}

static qp_status skip_statement(const obj_reader *r, qp_span keyword) {
    unsigned extra = QP_EXTRA_PROPERTIES;
    if (!find_skipped(keyword, &extra) && !may_be_extension(keyword)) {
        r->in->at = keyword.at;
        return QP_REFUSE_UNEXPECTED(r->in, "an OBJ statement");
    }
    if (qp_input_more_on_line(r->in)) r->builder->extras |= extra;
    /* A name or a path may end in a backslash that continues nothing. */
    if (extra == QP_EXTRA_MATERIALS)
        qp_input_skip_line(r->in);
    else
        while (qp_input_more_on_line(r->in)) (void)qp_input_word(r->in);
    return QP_OK;
}

static qp_status read_statement(obj_reader *r) {
    const qp_span keyword = qp_input_word(r->in);
    const int letter = qp_span_size(keyword) == 1 ? *keyword.at | 0x20 : 0;
    if (letter == 'v') return read_vertex(r);
    if (letter == 'f') return read_face(r);
    statement_fn *read = find_statement(keyword);
    if (read) return read(r);
    if (!qp_span_starts_with(keyword, QP_UTF8_MARK)) return skip_statement(r, keyword);
    /* Files that were joined keep their byte-order marks. */
    r->in->at = keyword.at + sizeof QP_UTF8_MARK - 1;
    return QP_OK;
}

static qp_status read_statements(obj_reader *r) {
    while (qp_input_more(r->in)) QP_TRY(read_statement(r));
    const size_t vertices = r->builder->shape.mesh.points.count;
    if ((uint64_t)r->highest_index > vertices)
        return QP_REFUSE_AT(r->in, r->highest_place, QP_ERR_BAD_INPUT,
                            "vertex index %lld is out of range: there are %zu vertices", (long long)r->highest_index,
                            vertices);
    if (r->colours) QP_TRY(colour_vertices_up_to(r, vertices));
    return qp_obj_end_surfaces(&r->surfaces);
}

qp_status qp_obj_read(qp_input *in, qp_builder *builder) {
    obj_reader r = {.in = in, .builder = builder, .label.material = QP_NONE, .label_changed = true};
    r.uvs.channel = qp_builder_channel(builder, QP_CHANNEL_UV, 2, false);
    r.normals.channel = qp_builder_channel(builder, QP_CHANNEL_NORMAL, 3, false);
    r.surfaces = (qp_obj_surfaces){.in = in, .builder = builder};
    use_obj_syntax(in);
    const qp_status status = read_statements(&r);
    qp_obj_surfaces_release(&r.surfaces);
    qp_free(r.uvs.corners.items);
    qp_free(r.normals.corners.items);
    return status;
}
