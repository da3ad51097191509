/* STL, as text or binary. Facet normals are ignored: the winding says the same, and is right more often. */
#include "proto/formats/formats.h"
#include "proto/formats/stl/stl.h"
#include "proto/io/bytes.h"

enum {
    FACETS_SAMPLED = 16,
    MAX_WORDS_BEFORE_VERTEX = 6, /* normal x y z outer loop */
    COLOUR_BIT = 0x8000,         /* of the attribute, as VisCAM and SolidView set it */
};

static uint32_t declared_facets(qp_span bytes) {
    return qp_load_u32(bytes.at + QP_STL_TITLE_SIZE, QP_LITTLE_ENDIAN);
}

static bool has_exact_size(qp_span bytes) {
    const size_t size = qp_span_size(bytes);
    return size >= QP_STL_HEADER_SIZE &&
           size - QP_STL_HEADER_SIZE == (uint64_t)declared_facets(bytes) * QP_STL_FACET_SIZE;
}

/* A title may spell anything, "solid" included, but what follows it is no text. */
static bool is_binary(qp_span bytes) {
    const size_t size = qp_span_size(bytes);
    if (size < QP_STL_HEADER_SIZE) return false;
    const size_t after_title = size - QP_STL_TITLE_SIZE;
    return has_exact_size(bytes) ||
           memchr(bytes.at + QP_STL_TITLE_SIZE, 0, after_title < QP_STL_FACET_SIZE ? after_title : QP_STL_FACET_SIZE);
}

static qp_point load_vector(const uint8_t *at) {
    return (qp_point){{qp_load_f32(at, QP_LITTLE_ENDIAN), qp_load_f32(at + 4, QP_LITTLE_ENDIAN),
                       qp_load_f32(at + 8, QP_LITTLE_ENDIAN)}};
}

/* Tells a binary STL of the wrong size from other binary files, whose bytes make floats of wild magnitudes. */
static bool facets_look_real(qp_span bytes) {
    const size_t held = (qp_span_size(bytes) - QP_STL_HEADER_SIZE) / QP_STL_FACET_SIZE;
    bool has_extent = false;
    for (size_t i = 0; i < held && i < FACETS_SAMPLED; i++) {
        const uint8_t *corners = bytes.at + QP_STL_HEADER_SIZE + i * QP_STL_FACET_SIZE + QP_STL_VECTOR_SIZE;
        for (size_t k = 0; k < 9; k++) {
            const double magnitude = fabs(qp_load_f32(corners + k * sizeof(float), QP_LITTLE_ENDIAN));
            if (magnitude != 0.0 && !(magnitude > 1e-24 && magnitude < 1e12)) return false;
            has_extent |= magnitude > 1e-9;
        }
    }
    return has_extent;
}

qp_fit qp_stl_probe(qp_span bytes) {
    if (has_exact_size(bytes)) return QP_FIT_EXACT;
    qp_input in = qp_input_over(bytes);
    (void)qp_input_more(&in);
    if (qp_span_starts_with((qp_span){in.at, in.end}, "solid") || qp_input_accept(&in, "facet"))
        return QP_FIT_SIGNATURE;
    return is_binary(bytes) && facets_look_real(bytes) ? QP_FIT_PLAUSIBLE : QP_FIT_NONE;
}

/* ---- Binary ---- */

static qp_status count_facets(const qp_input *in, size_t *count) {
    const uint32_t declared = declared_facets((qp_span){in->start, in->end});
    const size_t held = qp_input_left(in) / QP_STL_FACET_SIZE;
    if (declared > held)
        return QP_REFUSE_AT(in, in->end, QP_ERR_BAD_INPUT, "the file is cut short: it holds %zu of its %u triangles",
                            held, declared);
    /* A writer that streams its facets may never go back to fill in the count. */
    *count = declared == 0 && qp_input_left(in) % QP_STL_FACET_SIZE == 0 ? held : declared;
    qp_input rest = qp_input_over((qp_span){in->at + *count * QP_STL_FACET_SIZE, in->end});
    qp_input_trim_padding(&rest);
    if (*count == held || !qp_input_more(&rest) || qp_input_accept(&rest, "endsolid")) return QP_OK;
    return QP_REFUSE_AT(in, in->start + QP_STL_TITLE_SIZE, QP_ERR_BAD_INPUT,
                        "the count of triangles is %u, but the file is long enough for %zu", declared, held);
}

/* Five bits a component. With COLOR= and a default in the title, as Magics writes it, red comes first and the top bit
 * asks for the default. Otherwise blue comes first, and the top bit says that there is a colour. */
static qp_status add_coloured_facet(qp_builder *builder, unsigned attribute, const uint8_t *title_colour) {
    double colour[3];
    for (unsigned k = 0; k < 3; k++) {
        colour[k] = (attribute >> 5 * (title_colour ? k : 2 - k) & 31) / 31.0;
        if (title_colour && (attribute & COLOUR_BIT)) colour[k] = title_colour[k] / 255.0;
    }
    if (builder->shape.channel_count == 0) (void)qp_builder_channel(builder, QP_CHANNEL_COLOUR, 3, false);
    for (uint32_t k = 3; k > 0; k--) QP_TRY(qp_builder_corner(builder, (uint32_t)builder->shape.mesh.points.count - k));
    QP_TRY(qp_builder_face_value(builder, builder->shape.channels, colour));
    return qp_builder_end_polygon(builder);
}

static qp_status read_binary(qp_input *in, qp_builder *builder) {
    in->binary = true;
    in->at += QP_STL_HEADER_SIZE;
    size_t count;
    QP_TRY(count_facets(in, &count));
    QP_TRY(qp_builder_reserve(builder, 3 * (uint64_t)count, count));
    const uint8_t *title_colour = memmem(in->start, QP_STL_TITLE_SIZE - 4, "COLOR=", strlen("COLOR="));
    if (title_colour) title_colour += strlen("COLOR=");
    qp_triangles *triangles = &builder->shape.mesh.triangles;
    for (uint32_t i = 0; i < count; i++, in->at += QP_STL_FACET_SIZE) {
        for (size_t k = 1; k <= 3; k++) {
            const qp_point point = load_vector(in->at + k * QP_STL_VECTOR_SIZE);
            QP_TRY(qp_builder_vertex(builder, &point));
        }
        const unsigned attribute = qp_load_u16(in->at + QP_STL_ATTRIBUTE_OFFSET, QP_LITTLE_ENDIAN);
        if (title_colour || (attribute & COLOUR_BIT))
            QP_TRY(add_coloured_facet(builder, attribute, title_colour));
        else
            triangles->items[triangles->count++] = (qp_triangle){{3 * i, 3 * i + 1, 3 * i + 2}};
    }
    return QP_OK;
}

/* ---- Text ---- */

static bool accept_next(qp_input *in, const char *keyword) {
    return qp_input_more(in) && qp_input_accept(in, keyword);
}

/* Takes a keyword such as "endloop", which some write as two words. */
static qp_status expect_end(qp_input *in, const char *keyword) {
    if (accept_next(in, keyword) || (qp_input_accept(in, "end") && qp_input_accept(in, keyword + strlen("end"))))
        return QP_OK;
    return QP_REFUSE_UNEXPECTED(in, keyword);
}

static qp_status read_facet(qp_input *in, qp_builder *builder) {
    for (int words = 0; !accept_next(in, "vertex"); words++) {
        if (words == MAX_WORDS_BEFORE_VERTEX || in->at == in->end) return QP_REFUSE_UNEXPECTED(in, "a vertex");
        (void)qp_input_word(in);
    }
    do {
        qp_point point;
        for (int k = 0; k < 3; k++) QP_TRY(qp_input_next_number(in, &point.v[k]));
        QP_TRY(qp_builder_corner(builder, (uint32_t)builder->shape.mesh.points.count));
        QP_TRY(qp_builder_vertex(builder, &point));
    } while (accept_next(in, "vertex"));
    if (builder->corners.count < 3) return QP_REFUSE_UNEXPECTED(in, "a vertex");
    QP_TRY(qp_builder_end_polygon(builder));
    QP_TRY(expect_end(in, "endloop"));
    return expect_end(in, "endfacet");
}

/* A name runs to the end of its line, unless the facets are on that line too. */
static qp_span read_name(qp_input *in) {
    (void)qp_input_more_on_line(in);
    qp_span name = {in->at, in->at};
    while (qp_input_more_on_line(in)) {
        qp_input ahead = *in;
        if (qp_input_accept(&ahead, "facet") && qp_input_accept(&ahead, "normal")) break;
        name.end = qp_input_word(in).end;
    }
    return name;
}

/* What may stand between facets. A name may be joined to its keyword. */
static qp_status read_solid_keyword(qp_input *in, qp_builder *builder, bool *in_solid) {
    const qp_span rest = {in->at, in->end};
    if (qp_span_starts_with(rest, "solid")) {
        in->at += strlen("solid");
        qp_label label = {.material = QP_NONE};
        QP_TRY(qp_builder_name(builder, read_name(in), &label.object));
        QP_TRY(qp_builder_label(builder, label));
        *in_solid = true;
    } else if (qp_span_starts_with(rest, "endsolid") || qp_span_starts_with(rest, "end solid")) {
        (void)read_name(in);
        *in_solid = false;
    } else if (qp_input_accept(in, "color")) {
        builder->extras |= QP_EXTRA_COLOURS;
        (void)read_name(in);
    } else {
        return QP_REFUSE_UNEXPECTED(in, *in_solid ? "facet or endsolid" : "the start of a solid");
    }
    return QP_OK;
}

static qp_status read_text(qp_input *in, qp_builder *builder) {
    qp_input_trim_padding(in);
    bool in_solid = false;
    while (qp_input_more(in)) {
        if (qp_input_accept(in, "facet")) {
            if (!in_solid) QP_TRY(qp_builder_label(builder, (qp_label){.material = QP_NONE}));
            in_solid = true;
            QP_TRY(read_facet(in, builder));
        } else {
            QP_TRY(read_solid_keyword(in, builder, &in_solid));
        }
    }
    /* Only this keyword tells a whole file from one that was cut between two facets. */
    if (in_solid) return QP_REFUSE_UNEXPECTED(in, "endsolid");
    return QP_OK;
}

qp_status qp_stl_read(qp_input *in, qp_builder *builder) {
    if (is_binary((qp_span){in->at, in->end})) return read_binary(in, builder);
    return read_text(in, builder);
}
