/* Wavefront OBJ: the polygons of every object and group, as one mesh. Material libraries are not opened. */
#include "proto/formats/formats.h"
#include "proto/formats/unicode.h"

/* The probe gives up after so many lines that are neither comments nor statements. */
enum { MAX_STRAY_LINES = 16 };

/* Every statement but v and f, and what is lost by skipping it. The common ones come first. */
static const struct {
    const char *keyword;
    unsigned extra;
} SKIPPED[] = {
    {"vt", QP_EXTRA_UVS},
    {"vn", QP_EXTRA_NORMALS},
    {"s", 0},
    {"g", QP_EXTRA_NAMES},
    {"o", QP_EXTRA_NAMES},
    {"usemtl", QP_EXTRA_MATERIALS},
    {"mtllib", QP_EXTRA_MATERIALS},
    {"usemap", QP_EXTRA_MATERIALS},
    {"maplib", QP_EXTRA_MATERIALS},
    {"l", QP_EXTRA_LINES},
    {"p", QP_EXTRA_LINES},
    {"vc", QP_EXTRA_COLOURS},
    {"curv", QP_EXTRA_FREE_FORM},
    {"curv2", QP_EXTRA_FREE_FORM},
    {"surf", QP_EXTRA_FREE_FORM},
    {"vp", 0},
    {"cstype", 0},
    {"deg", 0},
    {"bmat", 0},
    {"step", 0},
    {"parm", 0},
    {"trim", 0},
    {"hole", 0},
    {"scrv", 0},
    {"sp", 0},
    {"end", 0},
    {"con", 0},
    {"mg", 0},
    {"ctech", 0},
    {"stech", 0},
};

typedef struct obj_reader {
    qp_input *in;
    qp_builder *builder;
    int64_t highest_index; /* faces may use vertices that come later, so it is checked at the end */
    const uint8_t *highest_place;
} obj_reader;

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
        if (is_geometry || find_skipped(keyword, &extra))
            has_statement = true;
        else
            stray_lines++;
    }
    return has_statement && stray_lines == 0 ? QP_FIT_PLAUSIBLE : QP_FIT_NONE;
}

/* A fourth number is a weight, which only free-form geometry uses. Three or more after the position are a colour. */
static qp_status read_vertex(const obj_reader *r) {
    qp_point point;
    for (int k = 0; k < 3; k++) QP_TRY(qp_input_number(r->in, &point.v[k]));
    size_t more = 0;
    for (double ignored; qp_input_more_on_line(r->in); more++) QP_TRY(qp_input_number(r->in, &ignored));
    if (more > 1) r->builder->extras |= more == 2 ? QP_EXTRA_PROPERTIES : QP_EXTRA_COLOURS;
    return qp_builder_vertex(r->builder, &point);
}

/* Takes the v of a word v, v/vt, v//vn or v/vt/vn. */
static qp_status read_index(qp_input *in, int64_t *index) {
    const uint8_t *word = in->at;
    if (qp_input_digits(in, index)) {
        const uint8_t *at = in->at;
        if (at < in->end && *at == '/')
            while (at < in->end && (qp_is_digit(*at) || *at == '/' || *at == '-' || *at == '+')) at++;
        in->at = at;
        if (qp_input_ends_word(in, at)) return QP_OK;
    }
    in->at = word;
    return qp_input_integer(in, index);
}

static qp_status read_corner(obj_reader *r) {
    int64_t index;
    QP_TRY(read_index(r->in, &index));
    const int64_t so_far = (int64_t)r->builder->mesh.points.count;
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

static qp_status read_face(obj_reader *r) {
    while (qp_input_more_on_line(r->in)) QP_TRY(read_corner(r));
    if (r->builder->corners.count < 3 && r->in->at == r->in->end) return QP_REFUSE_UNEXPECTED(r->in, "a vertex index");
    return qp_builder_end_polygon(r->builder);
}

/* Programs add statements of their own. Anything else is damage, which may have swallowed a vertex. */
static bool may_be_extension(qp_span keyword) {
    for (const uint8_t *at = keyword.at; at < keyword.end; at++) {
        const bool is_letter = (*at | 0x20) >= 'a' && (*at | 0x20) <= 'z';
        const bool may_hold_digit = at > keyword.at && (at > keyword.at + 1 || (*keyword.at | 0x20) != 'v');
        if (!is_letter && *at != '_' && !(qp_is_digit(*at) && may_hold_digit)) return false;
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
    if (extra & (QP_EXTRA_NAMES | QP_EXTRA_MATERIALS))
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
    if (*keyword.at < 0x80 || !qp_span_starts_with(keyword, QP_UTF8_MARK))
        return qp_span_is(keyword, "fo") ? read_face(r) : skip_statement(r, keyword);
    /* Files that were joined keep their byte-order marks. */
    r->in->at = keyword.at + sizeof QP_UTF8_MARK - 1;
    return QP_OK;
}

qp_status qp_obj_read(qp_input *in, qp_builder *builder) {
    obj_reader r = {.in = in, .builder = builder};
    use_obj_syntax(in);
    while (qp_input_more(in)) QP_TRY(read_statement(&r));
    if ((uint64_t)r.highest_index <= builder->mesh.points.count) return QP_OK;
    return QP_REFUSE_AT(in, r.highest_place, QP_ERR_BAD_INPUT,
                        "vertex index %lld is out of range: there are %zu vertices", (long long)r.highest_index,
                        builder->mesh.points.count);
}
