#include "proto/formats/iges/iges.h"

#include <math.h>
#include <stdlib.h>

#include "proto/formats/formats.h"

enum { LINE = 80, LONGEST_LINE = 4 * LINE, SECTION_COLUMN = 72, FIELD = 8, LONGEST_NUMBER = 64 };
enum { GLOBAL_SCALE = 12, GLOBAL_UNIT = 13 };

static qp_span trimmed(const uint8_t *at, const uint8_t *end) {
    while (at < end && qp_is_blank(*at)) at++;
    while (at < end && qp_is_blank(end[-1])) end--;
    return (qp_span){at, end};
}

/* The next line, up to its section's letter. That is in column 73, unless text in UTF-8 has pushed it further. Some
 * files have no line ends at all. False for a line that is too short. */
static bool take_line(qp_input *in, qp_span *line) {
    while (in->at < in->end && qp_is_newline(*in->at)) in->at++;
    const uint8_t *start = in->at, *end = start;
    bool is_ascii = true;
    for (; end < in->end && end - start < LONGEST_LINE && !qp_is_newline(*end); end++) is_ascii &= *end < 0x80;
    const bool is_ended = end == in->end || qp_is_newline(*end);
    const uint8_t *last = trimmed(start, end).end;
    if (last - start <= SECTION_COLUMN) return false;
    const bool is_wide = is_ended && !is_ascii && last - start > LINE;
    *line = (qp_span){start, is_wide ? last - (LINE - SECTION_COLUMN) : start + SECTION_COLUMN};
    in->at = is_wide || last - start <= LINE ? end : start + LINE;
    return true;
}

/* The compressed and the binary form are recognised, so that they can be refused by name. */
qp_fit qp_iges_probe(qp_span bytes) {
    qp_input in = qp_input_over(bytes);
    qp_span line;
    if (!take_line(&in, &line) || !*line.end || !strchr("SGCB", *line.end)) return QP_FIT_NONE;
    in = qp_input_over((qp_span){line.end + 1, in.at});
    int64_t number = 0;
    return qp_input_integer(&in, &number) == QP_OK && number == 1 ? QP_FIT_SIGNATURE : QP_FIT_NONE;
}

/* ---- Parameters ---- */

/* Exponents may begin with D. */
static bool parse_number(qp_span word, double *value) {
    uint8_t text[LONGEST_NUMBER];
    const size_t length = qp_span_size(word);
    unsigned marks = 0;
    *value = 0;
    if (length == 0 || length > sizeof text) return length == 0;
    for (size_t i = 0; i < length; i++) text[i] = (word.at[i] | 0x20) == 'd' ? 'e' : word.at[i];
    return qp_decimal_parse(text, text + length, value, &marks) == text + length;
}

/* Takes one parameter, with the mark after it. A string is its length, an H and that many bytes. */
static bool take_parameter(const qp_iges *iges, qp_span *text, double *value, bool *is_last) {
    qp_input in = qp_input_over(trimmed(text->at, text->end));
    int64_t length;
    const bool is_string = qp_input_digits(&in, &length) && in.at < in.end && *in.at == 'H' && length >= 0 &&
                           (uint64_t)length < qp_input_left(&in);
    const uint8_t *end = is_string ? in.at + 1 + length : text->at;
    while (end < text->end && *end != iges->separator && *end != iges->terminator) end++;
    *value = NAN;
    if (end == text->end || !(is_string || parse_number(trimmed(text->at, end), value))) return false;
    *is_last = *end == iges->terminator;
    text->at = end + 1;
    return true;
}

static qp_status parse_parameters(const qp_iges *iges, const qp_iges_entity *entity, qp_span text,
                                  qp_iges_values *out) {
    double value;
    bool is_last;
    if (!take_parameter(iges, &text, &value, &is_last) || value != (double)entity->type)
        return QP_REFUSE_AT(iges->in, entity->place, QP_ERR_BAD_INPUT,
                            "an entity's parameters are those of another type");
    while (!is_last) {
        if (!take_parameter(iges, &text, &value, &is_last))
            return QP_REFUSE_AT(iges->in, iges->parameter_lines.items[entity->first_line - 1].at, QP_ERR_BAD_INPUT,
                                "parameter %zu of entity %lld is cut short, or no number", out->count + 1,
                                (long long)entity->type);
        if (!QP_PUSH(out, value)) return QP_FAIL_MEMORY(iges->in->err);
    }
    return QP_OK;
}

qp_status qp_iges_parameters(const qp_iges *iges, const qp_iges_entity *entity, size_t least, qp_iges_values *out) {
    if (entity->first_line < 1 || entity->line_count < 1 ||
        (uint64_t)(entity->first_line - 1 + entity->line_count) > iges->parameter_lines.count)
        return QP_REFUSE_AT(iges->in, entity->place, QP_ERR_BAD_INPUT, "an entity's parameters are not in the file");
    qp_bytes text = {0};
    bool joined = true;
    for (int64_t i = 0; joined && i < entity->line_count; i++)
        joined = qp_bytes_append_span(&text, iges->parameter_lines.items[entity->first_line - 1 + i]);
    const qp_status status =
        joined ? parse_parameters(iges, entity, qp_span_of_bytes(&text), out) : QP_FAIL_MEMORY(iges->in->err);
    qp_free(text.items);
    if (status != QP_OK || out->count >= least) return status;
    return QP_REFUSE_AT(iges->in, entity->place, QP_ERR_BAD_INPUT, "entity %lld has too few parameters",
                        (long long)entity->type);
}

qp_status qp_iges_follow(const qp_iges *iges, const qp_iges_entity *from, double pointer, const qp_iges_entity **out) {
    if (!(pointer >= 1 && pointer < 2 * (double)iges->entities.count && (double)((size_t)pointer | 1) == pointer))
        return QP_REFUSE_AT(iges->in, from->place, QP_ERR_BAD_INPUT,
                            "entity %lld points to %g, where there is no entity", (long long)from->type, pointer);
    *out = &iges->entities.items[(size_t)pointer / 2];
    return QP_OK;
}

/* ---- Sections ---- */

/* The first two parameters may choose other marks than the comma and the semicolon. */
static void read_global(qp_iges *iges, qp_span text) {
    static const double METRES[] = {0, 0.0254, 1e-3, 0, 0.3048, 1609.344, 1, 1000, 2.54e-5, 1e-6, 0.01, 2.54e-8};
    uint8_t *const marks[2] = {&iges->separator, &iges->terminator};
    text = trimmed(text.at, text.end);
    for (size_t k = 0; k < 2 && qp_span_size(text) > 3; k++) {
        const bool given = text.at[0] == '1' && text.at[1] == 'H';
        if (given) *marks[k] = text.at[2];
        text.at += given ? 4 : 1;
    }
    double values[GLOBAL_UNIT + 1] = {0};
    bool is_last = false;
    for (size_t k = 2; k <= GLOBAL_UNIT && !is_last; k++)
        if (!take_parameter(iges, &text, &values[k], &is_last)) return;
    const double unit = values[GLOBAL_UNIT], scale = values[GLOBAL_SCALE];
    if (unit >= 0 && unit <= 11)
        iges->metres_per_unit = METRES[(size_t)unit] / (scale > 1e-30 && scale < 1e30 ? scale : 1);
}

static qp_status read_field(const qp_iges *iges, const uint8_t *line, size_t field, int64_t *value) {
    qp_input in = qp_input_over(trimmed(line + FIELD * field, line + FIELD * (field + 1)));
    *value = 0;
    if (in.at == in.end || (qp_input_digits(&in, value) && in.at == in.end)) return QP_OK;
    return QP_REFUSE_AT(iges->in, line, QP_ERR_BAD_INPUT, "field %zu of a directory entry is no whole number",
                        field + 1);
}

static qp_status add_entity(qp_iges *iges, const uint8_t *first, const uint8_t *second) {
    qp_iges_entity entity = {.place = first, .name = trimmed(second + 56, second + 64)};
    entity.is_dependent = first[67] == '1' || first[67] == '3';
    QP_TRY(read_field(iges, first, 0, &entity.type));
    QP_TRY(read_field(iges, first, 1, &entity.first_line));
    QP_TRY(read_field(iges, first, 6, &entity.transform));
    QP_TRY(read_field(iges, second, 2, &entity.colour));
    QP_TRY(read_field(iges, second, 3, &entity.line_count));
    QP_TRY(read_field(iges, second, 4, &entity.form));
    return QP_PUSH(&iges->entities, entity) ? QP_OK : QP_FAIL_MEMORY(iges->in->err);
}

static qp_status read_sections(qp_iges *iges, qp_bytes *global) {
    qp_input *in = iges->in;
    for (const uint8_t *waiting = NULL;;) {
        qp_span text;
        if (!take_line(in, &text))
            return QP_REFUSE(in, "%s",
                             qp_input_left(in) < LINE ? "the file is cut short: it has no terminate section"
                                                      : "a line is shorter than 80 columns");
        const uint8_t *line = text.at;
        bool stored = true;
        switch (*text.end) {
        case 'S': break;
        case 'G': stored = qp_bytes_append_span(global, text); break;
        case 'D':
            if (waiting) QP_TRY(add_entity(iges, waiting, line));
            waiting = waiting ? NULL : line;
            break;
        case 'P': stored = QP_PUSH(&iges->parameter_lines, (qp_span){line, text.end - FIELD}); break;
        case 'T':
            return waiting ? QP_REFUSE_AT(in, waiting, QP_ERR_BAD_INPUT, "a directory entry has only one line") : QP_OK;
        case 'B':
        case 'C':
            return QP_REFUSE_AT(in, line, QP_ERR_UNSUPPORTED,
                                "the binary and compressed forms are not read; export the usual one");
        default: return QP_REFUSE_AT(in, line, QP_ERR_BAD_INPUT, "column 73 names no section");
        }
        if (!stored) return QP_FAIL_MEMORY(in->err);
    }
}

qp_status qp_iges_open(qp_iges *out, qp_input *in) {
    *out = (qp_iges){.in = in, .separator = ',', .terminator = ';'};
    qp_bytes global = {0};
    const qp_status status = read_sections(out, &global);
    if (status == QP_OK) read_global(out, qp_span_of_bytes(&global));
    qp_free(global.items);
    return status;
}

void qp_iges_release(qp_iges *iges) {
    qp_free(iges->entities.items);
    qp_free(iges->parameter_lines.items);
}
