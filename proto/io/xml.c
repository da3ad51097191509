#include "proto/io/xml.h"

#include <expat.h>

#include "proto/io/unicode.h"

/* Expat copies what it is fed, and starts over on a tag that a piece ends in. */
enum { PIECE_SIZE = 1 << 22, MOST_KNOWN_DEPTH = 16, MOST_CODE_PAGE_BYTES = 40 };

static qp_span trimmed(qp_span text) {
    while (text.at < text.end && *text.at <= ' ') text.at++;
    while (text.end > text.at && text.end[-1] <= ' ') text.end--;
    return text;
}

static qp_span without_prefix(qp_span name) {
    const uint8_t *colon = memchr(name.at, ':', qp_span_size(name));
    return (qp_span){colon ? colon + 1 : name.at, name.end};
}

/* ---- The prolog ---- */

static const uint8_t *after(qp_span text, const char *mark) {
    const uint8_t *found = memmem(text.at, qp_span_size(text), mark, strlen(mark));
    return found ? found + strlen(mark) : text.end;
}

bool qp_xml_root_is(qp_span bytes, const char *name) {
    for (bytes = trimmed(bytes); qp_span_starts_with(bytes, "<?") || qp_span_starts_with(bytes, "<!");) {
        bytes.at = after(bytes, qp_span_starts_with(bytes, "<!--") ? "-->" : ">");
        while (bytes.at < bytes.end && *bytes.at != '<') bytes.at++;
    }
    if (!qp_span_starts_with(bytes, "<")) return false;
    qp_span root = {bytes.at + 1, bytes.at + 1};
    while (root.end<bytes.end && * root.end> ' ' && *root.end != '>' && *root.end != '/') root.end++;
    return qp_span_is(without_prefix(root), name);
}

/* Leaves `name` empty if none is declared. */
static void find_code_page(qp_span bytes, char name[MOST_CODE_PAGE_BYTES]) {
    if (!qp_span_starts_with(bytes, "<?xml")) return;
    qp_span rest = {bytes.at, after(bytes, ">")};
    rest.at = after(rest, "encoding");
    while (rest.at < rest.end && !qp_is_letter(*rest.at)) rest.at++;
    for (size_t i = 0; i + 1 < MOST_CODE_PAGE_BYTES && rest.at < rest.end; i++, rest.at++) {
        if (!qp_is_letter(*rest.at) && !qp_is_digit(*rest.at) && *rest.at != '-' && *rest.at != '_') return;
        name[i] = (char)*rest.at;
    }
}

/* Text in another code page is hardly ever valid UTF-8, and declarations are often wrong, so validity decides. */
qp_status qp_xml_to_utf8(qp_input *in, qp_bytes *storage) {
    const qp_span bytes = {in->start, in->end};
    if (qp_unicode_is_utf8(bytes)) return QP_OK;
    char code_page[MOST_CODE_PAGE_BYTES] = "";
    find_code_page(trimmed(bytes), code_page);
    if (!(*code_page ? qp_unicode_from_code_page(bytes, code_page, storage) : qp_unicode_mend(bytes, storage)))
        return QP_FAIL_MEMORY(in->err);
    *in = qp_input_named(qp_span_of_bytes(storage), in->format, in->err);
    return QP_OK;
}

/* ---- Walking ---- */

typedef struct walker {
    XML_Parser parser;
    qp_input *in;
    const uint8_t *first; /* the byte that expat starts at */
    const qp_xml_grammar *grammar;
    void *reader;
    const qp_xml_rule *open[MOST_KNOWN_DEPTH];
    size_t depth, skipped_depth; /* the open elements with a rule, and those inside them without */
    qp_bytes text;
    qp_status status;
} walker;

static unsigned innermost_kind(const walker *w) {
    return w->depth > 0 ? w->open[w->depth - 1]->kind : QP_XML_DOCUMENT;
}

static void follow_parser(const walker *w) {
    const XML_Index index = XML_GetCurrentByteIndex(w->parser);
    w->in->at = index >= 0 && index < w->in->end - w->first ? w->first + index : w->in->end;
}

static void settle(walker *w, qp_status status) {
    w->status = status;
    if (status != QP_OK) (void)XML_StopParser(w->parser, XML_FALSE);
}

static const qp_xml_rule *find_rule(const walker *w, qp_span name) {
    const unsigned parent = innermost_kind(w);
    for (const qp_xml_rule *rule = w->grammar->rules; rule->name && w->depth < MOST_KNOWN_DEPTH; rule++)
        if (rule->parents & parent && qp_span_is(name, rule->name)) return rule;
    return NULL;
}

static qp_status start_element(walker *w, const char *name, const char **attributes) {
    follow_parser(w);
    if (w->depth + w->skipped_depth == QP_MAX_XML_DEPTH)
        return QP_REFUSE_AT(w->in, w->in->at, QP_ERR_LIMIT, "elements are nested deeper than the limit of %u",
                            QP_MAX_XML_DEPTH);
    const qp_xml_rule *rule = w->skipped_depth == 0 ? find_rule(w, without_prefix(qp_span_of(name))) : NULL;
    const qp_xml_element element = {w->in, attributes, qp_span_of(""), innermost_kind(w), rule ? rule->argument : 0};
    if (!rule) return w->skipped_depth++ == 0 && w->grammar->other ? w->grammar->other(w->reader, &element) : QP_OK;
    w->open[w->depth++] = rule;
    w->text.count = 0;
    return rule->start ? rule->start(w->reader, &element) : QP_OK;
}

static qp_status end_element(walker *w) {
    if (w->skipped_depth > 0) {
        w->skipped_depth--;
        return QP_OK;
    }
    const qp_xml_rule *rule = w->open[--w->depth];
    if (!rule->end) return QP_OK;
    follow_parser(w);
    const qp_xml_element element = {w->in, (const char *[]){NULL}, trimmed(qp_span_of_bytes(&w->text)),
                                    innermost_kind(w), rule->argument};
    return rule->end(w->reader, &element);
}

/* Expat may call on after it was stopped. */
static void on_start(void *user, const XML_Char *name, const XML_Char **attributes) {
    walker *w = user;
    if (w->status == QP_OK) settle(w, start_element(w, name, attributes));
}

static void on_end(void *user, const XML_Char *name) {
    (void)name;
    walker *w = user;
    if (w->status == QP_OK) settle(w, end_element(w));
}

static void on_text(void *user, const XML_Char *text, int size) {
    walker *w = user;
    if (w->status != QP_OK || w->skipped_depth > 0 || innermost_kind(w) != QP_XML_LEAF) return;
    if (w->open[w->depth - 1]->end && !qp_bytes_append(&w->text, text, (size_t)size))
        settle(w, QP_FAIL_MEMORY(w->in->err));
}

static void on_doctype(void *user, const XML_Char *name, const XML_Char *system, const XML_Char *public,
                       int has_declarations) {
    (void)name, (void)system, (void)public;
    walker *w = user;
    follow_parser(w);
    if (has_declarations)
        settle(w, QP_REFUSE_AT(w->in, w->in->at, QP_ERR_UNSUPPORTED,
                               "entities and other declarations in a DOCTYPE are not read"));
}

static qp_status refuse_syntax(const walker *w) {
    const enum XML_Error code = XML_GetErrorCode(w->parser);
    follow_parser(w);
    if (code == XML_ERROR_NO_MEMORY) return QP_FAIL_MEMORY(w->in->err);
    if (code == XML_ERROR_NO_ELEMENTS || code == XML_ERROR_UNCLOSED_TOKEN || code == XML_ERROR_PARTIAL_CHAR ||
        code == XML_ERROR_UNCLOSED_CDATA_SECTION)
        return QP_REFUSE_AT(w->in, w->in->end, QP_ERR_BAD_INPUT, "the file is cut short inside an element");
    return QP_REFUSE(w->in, "the XML is broken: %s", XML_ErrorString(code));
}

static qp_status feed(walker *w) {
    for (const uint8_t *at = w->first;; at += PIECE_SIZE) {
        const bool is_last = w->in->end - at <= PIECE_SIZE;
        const int size = is_last ? (int)(w->in->end - at) : PIECE_SIZE;
        if (XML_Parse(w->parser, (const char *)at, size, is_last) != XML_STATUS_OK)
            return w->status == QP_OK ? refuse_syntax(w) : w->status;
        if (is_last) return w->status;
    }
}

qp_status qp_xml_walk(qp_input *in, const qp_xml_grammar *grammar, void *reader) {
    qp_input_trim_padding(in);
    (void)qp_input_more(in);
    walker w = {.parser = XML_ParserCreate("UTF-8"), .in = in, .first = in->at, .grammar = grammar, .reader = reader};
    if (!w.parser) return QP_FAIL_MEMORY(in->err);
    XML_SetUserData(w.parser, &w);
    XML_SetElementHandler(w.parser, on_start, on_end);
    XML_SetCharacterDataHandler(w.parser, on_text);
    XML_SetStartDoctypeDeclHandler(w.parser, on_doctype);
    const qp_status status = feed(&w);
    XML_ParserFree(w.parser);
    qp_free(w.text.items);
    in->at = NULL;
    return status;
}

/* ---- Values ---- */

qp_span qp_xml_attribute(const qp_xml_element *element, const char *name) {
    for (const char **pair = element->attributes; *pair; pair += 2) {
        const char *given = *name == ':' ? strchr(*pair, ':') : *pair;
        if (given && *given == *name && strcmp(given, name) == 0) return trimmed(qp_span_of(pair[1]));
    }
    return qp_span_of("");
}

static qp_status refuse_value(const qp_input *in, qp_span text, const char *what, const char *wanted) {
    if (text.at == text.end) return QP_REFUSE(in, "%s is missing", what);
    return QP_REFUSE(in, "%s is \"%.*s\", which is not %s", what, QP_QUOTED(text), wanted);
}

qp_status qp_xml_numbers(qp_input *in, qp_span text, const char *what, double *values, size_t count) {
    qp_input words = qp_input_over(text);
    words.decimal_marks = in->decimal_marks;
    size_t taken = 0;
    while (taken < count && qp_input_next_number(&words, &values[taken]) == QP_OK) taken++;
    in->decimal_marks = words.decimal_marks;
    if (taken == count && !qp_input_more(&words)) return QP_OK;
    if (in->decimal_marks == (QP_MARK_POINT | QP_MARK_COMMA))
        return refuse_value(in, text, what, "clear where decimal points and commas are mixed; use points only");
    return refuse_value(in, text, what, count == 1 ? "a number" : "the right count of numbers");
}

qp_status qp_xml_integer(const qp_input *in, qp_span text, const char *what, int64_t *value) {
    qp_input words = qp_input_over(text);
    if (qp_input_integer(&words, value) == QP_OK && !qp_input_more(&words)) return QP_OK;
    return refuse_value(in, text, what, "a whole number");
}
