/* COLLADA, through assimp. A first pass takes the frame, notes what assimp would pass over in silence, and makes the
 * copy that it reads, without what it stumbles over: polygons with holes, wrong counts, and blanks before numbers. */
#include "proto/formats/assimp/imported.h"
#include "proto/formats/formats.h"
#include "proto/io/xml.h"

enum {
    COLLADA = QP_XML_DOCUMENT << 1,
    ASSET = 1 << 2,
    GEOMETRIES = 1 << 3,
    GEOMETRY = 1 << 4,
    MESH = 1 << 5,
    POLYGONS = 1 << 6,
    WITH_HOLES = 1 << 7,
};

enum { MOST_INPUTS = 64, COUNT_DIGITS = 10 };

typedef struct survey {
    qp_builder *builder;
    qp_frame frame;
    qp_name_map references; /* the ids that something points to */
    qp_bytes copy;
    const uint8_t *copied; /* how much of the document that stands for */
    bool has_holes;
    /* Of the open polygons element: */
    size_t inputs;      /* how many indices a corner has */
    size_t count;       /* of its polygons in the copy */
    size_t count_place; /* where that goes in the copy, or 0 if none is open */
} survey;

qp_fit qp_dae_probe(qp_span bytes) {
    return qp_xml_root_is(bytes, "collada") ? QP_FIT_SIGNATURE : QP_FIT_NONE;
}

/* ---- The frame, and losses ---- */

static qp_status read_unit(void *reader, const qp_xml_element *element) {
    survey *s = reader;
    qp_input text = qp_input_over(qp_xml_attribute(element, "meter"));
    double metres = 0.0;
    if (qp_input_values(&text, &metres, 1) == 1 && metres > 0.0 && isfinite(metres)) s->frame.metres_per_unit = metres;
    return QP_OK;
}

static qp_status read_up_axis(void *reader, const qp_xml_element *element) {
    survey *s = reader;
    if (qp_span_is(element->text, "x_up")) s->frame.up = QP_AXIS_X;
    if (qp_span_is(element->text, "z_up")) s->frame.up = QP_AXIS_Z;
    return QP_OK;
}

static qp_status note_loss(void *reader, const qp_xml_element *element) {
    const survey *s = reader;
    s->builder->extras |= element->argument;
    return QP_OK;
}

/* Whatever names an id does so as "#id". */
static bool collect_references(survey *s, qp_span text) {
    for (const uint8_t *at = text.at; (at = memchr(at, '#', (size_t)(text.end - at)));) {
        qp_span id = {at + 1, at + 1};
        while (id.end < text.end && !strchr("\"'<#", *id.end)) id.end++;
        if (!qp_name_map_put(&s->references, id, 0)) return false;
        at = id.end;
    }
    return true;
}

static qp_status start_geometry(void *reader, const qp_xml_element *element) {
    const survey *s = reader;
    const qp_span id = qp_xml_attribute(element, "id");
    bool was_escaped = false;
    for (const uint8_t *at = id.at; at < id.end; at++) was_escaped |= *at >= 0x80 || strchr("\"'<>&#", *at);
    if (!was_escaped && qp_name_map_get(&s->references, id) == QP_NONE) s->builder->extras |= QP_EXTRA_UNPLACED;
    return QP_OK;
}

/* ---- The copy ---- */

static qp_status put(survey *s, qp_span text) {
    return qp_bytes_append_span(&s->copy, text) ? QP_OK : QP_FAIL_MEMORY(s->builder->in->err);
}

static qp_status copy_up_to(survey *s, const uint8_t *end) {
    while (s->copied < end) {
        const uint8_t *close = memchr(s->copied, '>', (size_t)(end - s->copied));
        const qp_span piece = {s->copied, close ? close + 1 : end};
        QP_TRY(put(s, piece));
        qp_input text = qp_input_over((qp_span){piece.end, end});
        const bool is_number = qp_input_more(&text) && *text.at >= '+' && *text.at <= '9';
        s->copied = is_number ? text.at : piece.end;
    }
    return QP_OK;
}

/* Of two attributes of one name, assimp takes the first. */
static qp_status start_polygons(void *reader, const qp_xml_element *element) {
    survey *s = reader;
    const uint8_t *after_name = element->in->at;
    while (*after_name > ' ' && *after_name != '/' && *after_name != '>') after_name++;
    QP_TRY(copy_up_to(s, after_name));
    QP_TRY(put(s, qp_span_of(" count=\"")));
    s->inputs = 1;
    s->count = 0;
    s->count_place = s->copy.count;
    return put(s, qp_span_of("0000000000\""));
}

static qp_status end_polygons(void *reader, const qp_xml_element *element) {
    (void)element;
    survey *s = reader;
    for (size_t i = COUNT_DIGITS; i-- > 0; s->count /= 10)
        s->copy.items[s->count_place + i] = (uint8_t)('0' + s->count % 10);
    s->count_place = 0;
    return QP_OK;
}

static qp_status count_polygon(void *reader, const qp_xml_element *element) {
    (void)element;
    survey *s = reader;
    s->count++;
    return QP_OK;
}

static qp_status read_input(void *reader, const qp_xml_element *element) {
    survey *s = reader;
    qp_input text = qp_input_over(qp_xml_attribute(element, "offset"));
    uint64_t offset = 0;
    if (qp_input_count(&text, &offset) == QP_OK && offset >= s->inputs && offset < MOST_INPUTS) s->inputs = offset + 1;
    return QP_OK;
}

static qp_status start_with_holes(void *reader, const qp_xml_element *element) {
    survey *s = reader;
    s->has_holes = true;
    return copy_up_to(s, element->in->at);
}

/* The outline and each hole become polygons, with a mark before each hole. */
static qp_status end_ring(void *reader, const qp_xml_element *element) {
    survey *s = reader;
    for (const uint8_t *at = element->text.at; at < element->text.end; at++)
        if (*at > ' ' && !qp_is_digit(*at))
            return QP_REFUSE(element->in, "a polygon has an index that is not a number");
    s->count += element->argument ? 2 : 1;
    QP_TRY(put(s, qp_span_of("<p>")));
    if (element->argument) {
        for (size_t i = 0; i < QP_HOLE_MARK_CORNERS * s->inputs; i++) QP_TRY(put(s, qp_span_of("0 ")));
        QP_TRY(put(s, qp_span_of("</p><p>")));
    }
    QP_TRY(put(s, element->text));
    return put(s, qp_span_of("</p>"));
}

/* The cursor is at the closing tag, or behind a tag that closes itself. */
static qp_status end_with_holes(void *reader, const qp_xml_element *element) {
    survey *s = reader;
    const qp_input *in = element->in;
    const uint8_t *close = memchr(s->copied, '>', (size_t)(in->end - s->copied));
    if (close && close[-1] != '/') close = memchr(in->at, '>', qp_input_left(in));
    s->copied = close ? close + 1 : in->end;
    return QP_OK;
}

/* ---- The document ---- */

static const qp_xml_rule RULES[] = {
    {QP_XML_DOCUMENT, "collada", COLLADA, NULL, NULL, 0},
    {COLLADA, "asset", ASSET, NULL, NULL, 0},
    {ASSET, "unit", QP_XML_LEAF, read_unit, NULL, 0},
    {ASSET, "up_axis", QP_XML_LEAF, NULL, read_up_axis, 0},
    {COLLADA, "library_geometries", GEOMETRIES, NULL, NULL, 0},
    {GEOMETRIES, "geometry", GEOMETRY, start_geometry, NULL, 0},
    {GEOMETRY, "spline", QP_XML_LEAF, note_loss, NULL, QP_EXTRA_FREE_FORM},
    {GEOMETRY, "brep", QP_XML_LEAF, note_loss, NULL, QP_EXTRA_FREE_FORM},
    {GEOMETRY, "convex_mesh", QP_XML_LEAF, note_loss, NULL, QP_EXTRA_UNPLACED},
    {GEOMETRY, "mesh", MESH, NULL, NULL, 0},
    {MESH, "polygons", POLYGONS, start_polygons, end_polygons, 0},
    {POLYGONS, "p", QP_XML_LEAF, count_polygon, NULL, 0},
    {POLYGONS, "input", QP_XML_LEAF, read_input, NULL, 0},
    {POLYGONS, "ph", WITH_HOLES, start_with_holes, end_with_holes, 0},
    {WITH_HOLES, "p", QP_XML_LEAF, NULL, end_ring, false},
    {WITH_HOLES, "h", QP_XML_LEAF, NULL, end_ring, true},
    {0},
};

/* The text is UTF-8 by now, whatever its declaration says. */
static const uint8_t *after_declaration(qp_input in) {
    if (!qp_input_more(&in) || !qp_span_starts_with((qp_span){in.at, in.end}, "<?xml")) return in.at;
    const uint8_t *close = memchr(in.at, '>', qp_input_left(&in));
    return close ? close + 1 : in.at;
}

/* assimp takes some XML that is not well-formed, such as a bare ampersand in a path. So a fault of the first pass
 * counts only if assimp fails too, or if holes would be lost. */
static qp_status read_document(qp_input *in, survey *s) {
    qp_error fault = {0};
    qp_input first_pass = *in;
    first_pass.err = &fault;
    s->copied = after_declaration(*in);
    if (!collect_references(s, (qp_span){in->at, in->end})) return QP_FAIL_MEMORY(in->err);
    const qp_status walked = qp_xml_walk(&first_pass, &(qp_xml_grammar){RULES, NULL}, s);
    if (walked == QP_ERR_MEMORY) return QP_FAIL_MEMORY(in->err);
    if (walked != QP_OK && (walked != QP_ERR_BAD_INPUT || s->count_place > 0 ||
                            qp_span_contains((qp_span){s->copied, first_pass.end}, "<ph>")))
        return QP_FAIL(in->err, walked, "%s", fault.message);

    QP_TRY(copy_up_to(s, first_pass.end));
    in->at = NULL;
    const qp_import import = {.file = qp_span_of_bytes(&s->copy), .extension = "dae", .marks_holes = s->has_holes};
    const qp_status status = qp_import_scene(s->builder, &import);
    s->builder->outline->frame = s->frame;
    return status == QP_ERR_BAD_INPUT && walked != QP_OK ? QP_FAIL(in->err, walked, "%s", fault.message) : status;
}

qp_status qp_dae_read(qp_input *in, qp_builder *builder) {
    survey s = {.builder = builder, .frame = {1.0, QP_AXIS_Y}};
    qp_bytes converted = {0};
    qp_status status = qp_xml_to_utf8(in, &converted);
    if (status == QP_OK) status = read_document(in, &s);
    qp_name_map_release(&s.references);
    qp_free(s.copy.items);
    qp_free(converted.items);
    return status;
}
