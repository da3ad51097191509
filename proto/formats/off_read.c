/* Geomview's OFF, with the keyword [ST][C][N][4][n]OFF or none, as text or BINARY. */
#include "proto/formats/bytes.h"
#include "proto/formats/formats.h"

enum { WORD_SIZE = 4 }; /* of every binary value, which is big-endian */

typedef struct off_header {
    bool has_keyword, has_dimension, homogeneous;
    unsigned extras;
    unsigned extra_values; /* that follow the position of a binary vertex */
    uint64_t dimension, vertex_count, face_count;
} off_header;

static const struct {
    const char *letters;
    qp_extra extra;
    unsigned values;
} PREFIXES[] = {{"st", QP_EXTRA_UVS, 2}, {"c", QP_EXTRA_COLOURS, 4}, {"n", QP_EXTRA_NORMALS, 3}};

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
    for (size_t i = 0; i < sizeof PREFIXES / sizeof *PREFIXES && !at_dimension_letter(in); i++) {
        if ((header->extras & PREFIXES[i].extra) || !accept_letters(in, PREFIXES[i].letters)) continue;
        header->extras |= PREFIXES[i].extra;
        header->extra_values += PREFIXES[i].values;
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

/* Returns whether the line had more on it. */
static bool skip_rest_of_record(qp_input *in) {
    if (!qp_input_more_on_line(in)) return false;
    qp_input_skip_line(in);
    return true;
}

static qp_status read_vertex(qp_input *in, const off_header *header, qp_builder *builder) {
    qp_point point = {{0}};
    for (uint64_t k = 0; k < header->dimension; k++) QP_TRY(read_number(in, &point.v[k]));
    if (header->homogeneous) {
        double weight;
        QP_TRY(read_number(in, &weight));
        for (int k = 0; k < 3; k++) point.v[k] = weight != 0.0 ? point.v[k] / weight : NAN;
    }
    QP_TRY(qp_builder_vertex(builder, &point));
    if (in->binary) return skip_words(in, header->extra_values);
    if (skip_rest_of_record(in) && header->extras == 0) builder->extras |= QP_EXTRA_PROPERTIES;
    return QP_OK;
}

static qp_status read_face(qp_input *in, const off_header *header, qp_builder *builder) {
    uint64_t corner_count;
    QP_TRY(read_count(in, &corner_count));
    for (uint64_t i = 0; i < corner_count; i++) {
        int64_t index;
        QP_TRY(read_integer(in, &index));
        QP_TRY(qp_builder_checked_corner(builder, index, header->vertex_count));
    }
    QP_TRY(qp_builder_end_polygon(builder));
    uint64_t colour_values = 0;
    if (in->binary) QP_TRY(read_count(in, &colour_values));
    if (in->binary ? colour_values > 0 : skip_rest_of_record(in)) builder->extras |= QP_EXTRA_COLOURS;
    return skip_words(in, colour_values);
}

qp_status qp_off_read(qp_input *in, qp_builder *builder) {
    off_header header = read_keyword(in);
    builder->extras |= header.extras;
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
    return qp_input_expect_end(in);
}
