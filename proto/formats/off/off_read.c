/* Geomview's OFF, with the keyword [ST][C][N][4][n]OFF or none, as text or BINARY. */
#include "proto/formats/formats.h"
#include "proto/io/bytes.h"

enum { WORD_SIZE = 4 }; /* of every binary value, which is big-endian */

enum { KINDS = 3, MOST_VALUES = 3 + 4 + 2 };

typedef struct off_header {
    bool has_keyword, has_dimension, homogeneous;
    bool has[KINDS];
    uint64_t dimension, vertex_count, face_count;
    qp_channel *of_vertices[KINDS], *of_faces; /* added when the first value comes */
} off_header;

static const char *const PREFIXES[KINDS] = {
    [QP_CHANNEL_UV] = "st", [QP_CHANNEL_COLOUR] = "c", [QP_CHANNEL_NORMAL] = "n"};

static bool accept_letters(qp_input *in, const char *letters) {
    if (!qp_span_starts_with((qp_span){in->at, in->end}, letters)) return false;
    in->at += strlen(letters);
    return true;
}

/* Only its case tells the n of a dimension from the N of normals, so it is that only in "nOFF" spelled just so. */
static bool at_dimension_letter(const qp_input *in) {
    return qp_input_left(in) >= 2 && in->at[0] == 'n' && in->at[1] == 'O';
}

/* Exporters put the prefixes in any order. */
static bool accept_prefix(qp_input *in, off_header *header) {
    for (size_t kind = 0; kind < KINDS && !at_dimension_letter(in); kind++) {
        if (header->has[kind] || !accept_letters(in, PREFIXES[kind])) continue;
        header->has[kind] = true;
        return true;
    }
    return false;
}

/* The counts may follow the keyword without a space. */
static off_header read_keyword(qp_input *in) {
    in->comments = true;
    (void)qp_input_more(in);
    qp_input ahead = *in;
    off_header header = {.has_keyword = true, .dimension = 3};
    while (accept_prefix(&ahead, &header)) {
    }
    header.homogeneous = accept_letters(&ahead, "4");
    header.has_dimension = accept_letters(&ahead, "n");
    if (!accept_letters(&ahead, "off") || !(qp_input_ends_word(&ahead, ahead.at) || qp_is_digit(*ahead.at)))
        return (off_header){.dimension = 3};
    *in = ahead;
    return header;
}

qp_fit qp_off_probe(qp_span bytes) {
    qp_input in = qp_input_over(bytes);
    if (read_keyword(&in).has_keyword) return QP_FIT_SIGNATURE;
    uint64_t counts[3];
    for (int i = 0; i < 3; i++)
        if (qp_input_count(&in, &counts[i]) != QP_OK) return QP_FIT_NONE;
    return counts[0] >= 3 && counts[1] >= 1 && !qp_input_more_on_line(&in) ? QP_FIT_PLAUSIBLE : QP_FIT_NONE;
}

static qp_status skip_words(qp_input *in, uint64_t count) {
    if (count > qp_input_left(in) / WORD_SIZE) return QP_REFUSE_CUT_SHORT(in);
    in->at += count * WORD_SIZE;
    return QP_OK;
}

static qp_status read_integer(qp_input *in, int64_t *value) {
    if (!in->binary) return qp_input_next_integer(in, value);
    QP_TRY(skip_words(in, 1));
    *value = (int32_t)qp_load_u32(in->at - WORD_SIZE, QP_BIG_ENDIAN);
    return QP_OK;
}

static qp_status read_count(qp_input *in, uint64_t *count) {
    if (!in->binary) {
        (void)qp_input_more(in);
        return qp_input_count(in, count);
    }
    QP_TRY(skip_words(in, 1));
    *count = qp_load_u32(in->at - WORD_SIZE, QP_BIG_ENDIAN);
    return QP_OK;
}

static qp_status read_number(qp_input *in, double *value) {
    if (!in->binary) return qp_input_next_number(in, value);
    QP_TRY(skip_words(in, 1));
    *value = qp_load_f32(in->at - WORD_SIZE, QP_BIG_ENDIAN);
    return QP_OK;
}

static qp_status read_counts(qp_input *in, off_header *header) {
    if (header->has_dimension) QP_TRY(read_count(in, &header->dimension));
    if (header->dimension != 2 && header->dimension != 3)
        return QP_REFUSE(in, "the vertices have %llu dimensions, not 2 or 3", (unsigned long long)header->dimension);
    QP_TRY(read_count(in, &header->vertex_count));
    QP_TRY(read_count(in, &header->face_count));
    uint64_t edge_count;
    return in->binary || qp_input_more_on_line(in) ? read_count(in, &edge_count) : QP_OK;
}

/* The rest of a text line, or `*count` binary values. Only the first MOST_VALUES are kept. */
static qp_status read_values(qp_input *in, double *values, uint64_t *count) {
    if (!in->binary) {
        *count = qp_input_values(in, values, MOST_VALUES);
        return QP_OK;
    }
    const uint8_t *first = in->at;
    QP_TRY(skip_words(in, *count));
    for (size_t i = 0; i < *count && i < MOST_VALUES; i++)
        values[i] = qp_load_f32(first + i * WORD_SIZE, QP_BIG_ENDIAN);
    return QP_OK;
}

/* A value of `given` numbers, where 0 stands for one that is broken. */
static qp_status add_vertex_value(qp_builder *builder, off_header *header, qp_channel_kind kind, const double *values,
                                  size_t given) {
    static const unsigned LEAST[KINDS] = {[QP_CHANNEL_UV] = 2, [QP_CHANNEL_COLOUR] = 3, [QP_CHANNEL_NORMAL] = 3};
    qp_channel **channel = &header->of_vertices[kind];
    if (!header->has[kind]) return QP_OK;
    if (!*channel) *channel = qp_builder_channel(builder, kind, given == 4 ? 4 : LEAST[kind], true);
    double value[4] = {NAN, NAN, NAN, NAN};
    if (given == (*channel)->width) memcpy(value, values, given * sizeof *values);
    return qp_builder_value(builder, *channel, value);
}

/* A normal, a colour and texture coordinates, in that order. The colour has what numbers the others leave. */
static qp_status read_vertex_values(qp_input *in, off_header *header, qp_builder *builder) {
    const size_t normal = header->has[QP_CHANNEL_NORMAL] ? 3 : 0;
    const size_t uv = header->has[QP_CHANNEL_UV] ? 2 : 0;
    const bool has_colour = header->has[QP_CHANNEL_COLOUR];
    double values[MOST_VALUES] = {0};
    uint64_t count = normal + (has_colour ? 4 : 0) + uv;
    QP_TRY(read_values(in, values, &count));
    const bool is_whole = count >= normal + uv && count <= normal + uv + 4;
    const size_t colour = is_whole && has_colour ? count - normal - uv : 0;
    if (count > normal + colour + uv) builder->extras |= QP_EXTRA_PROPERTIES;
    QP_TRY(add_vertex_value(builder, header, QP_CHANNEL_NORMAL, values, is_whole ? normal : 0));
    QP_TRY(add_vertex_value(builder, header, QP_CHANNEL_COLOUR, values + normal, colour));
    return add_vertex_value(builder, header, QP_CHANNEL_UV, values + normal + colour, is_whole ? uv : 0);
}

/* A single number is an index into a colour map that the file does not hold. */
static qp_status read_face_colour(qp_input *in, off_header *header, qp_builder *builder) {
    double values[MOST_VALUES] = {0};
    uint64_t count = 0;
    if (in->binary) QP_TRY(read_count(in, &count));
    QP_TRY(read_values(in, values, &count));
    if (!header->of_faces && (count == 3 || count == 4))
        header->of_faces = qp_builder_channel(builder, QP_CHANNEL_COLOUR, (unsigned)count, false);
    if (header->of_faces && count == header->of_faces->width)
        return qp_builder_face_value(builder, header->of_faces, values);
    if (count > 0) builder->extras |= QP_EXTRA_COLOURS;
    return QP_OK;
}

/* Colours run to 1 or to 255, and only their values tell which. */
static void scale_colours(qp_channel *colours) {
    bool are_bytes = false;
    for (size_t i = 0; colours && i < colours->values.count; i++) are_bytes |= colours->values.items[i] >= 2.0;
    for (size_t i = 0; are_bytes && i < colours->values.count; i++) colours->values.items[i] /= 255.0;
}

static qp_status read_vertex(qp_input *in, off_header *header, qp_builder *builder) {
    qp_point point = {{0}};
    for (uint64_t k = 0; k < header->dimension; k++) QP_TRY(read_number(in, &point.v[k]));
    if (header->homogeneous) {
        double weight;
        QP_TRY(read_number(in, &weight));
        for (int k = 0; k < 3; k++) point.v[k] = weight != 0.0 ? point.v[k] / weight : NAN;
    }
    QP_TRY(qp_builder_vertex(builder, &point));
    return read_vertex_values(in, header, builder);
}

static qp_status read_face(qp_input *in, off_header *header, qp_builder *builder) {
    uint64_t corner_count;
    QP_TRY(read_count(in, &corner_count));
    for (uint64_t i = 0; i < corner_count; i++) {
        int64_t index;
        QP_TRY(read_integer(in, &index));
        QP_TRY(qp_builder_checked_corner(builder, index, header->vertex_count));
    }
    QP_TRY(read_face_colour(in, header, builder));
    return qp_builder_end_polygon(builder);
}

qp_status qp_off_read(qp_input *in, qp_builder *builder) {
    off_header header = read_keyword(in);
    if (qp_input_accept(in, "binary")) {
        qp_input_skip_line(in);
        in->binary = true;
        in->comments = false;
    } else {
        qp_input_trim_padding(in);
    }
    QP_TRY(read_counts(in, &header));
    for (uint64_t i = 0; i < header.vertex_count; i++) QP_TRY(read_vertex(in, &header, builder));
    for (uint64_t i = 0; i < header.face_count; i++) QP_TRY(read_face(in, &header, builder));
    scale_colours(header.of_vertices[QP_CHANNEL_COLOUR]);
    scale_colours(header.of_faces);
    return qp_input_expect_end(in);
}
