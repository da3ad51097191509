#include "proto/io/input.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MAX_QUOTED = 40, CTRL_Z = 0x1A };

static size_t line_of(const qp_input *in, const uint8_t *place) {
    size_t line = 1;
    for (const uint8_t *at = in->start; at < place; at++)
        line += *at == '\n' || (*at == '\r' && (at + 1 == in->end || at[1] != '\n'));
    return line;
}

void qp_input_report(const qp_input *in, const uint8_t *place, qp_status status, const char *format, ...) {
    if (!in->err) return;
    char cause[sizeof in->err->message];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (!place) {
        qp_error_set(in->err, status, "%s: %s", in->format, cause);
        return;
    }
    qp_error_set(in->err, status, "%s, %s %zu: %s", in->format, in->binary ? "byte" : "line",
                 in->binary ? (size_t)(place - in->start) : line_of(in, place), cause);
}

/* The word for a message. A NUL in it must not end the quotation. */
static const char *quote(qp_span word, char text[MAX_QUOTED + 1]) {
    size_t length = 0;
    for (; length < MAX_QUOTED && length < qp_span_size(word); length++)
        text[length] = (char)(word.at[length] ? word.at[length] : '?');
    text[length] = '\0';
    return text;
}

void qp_input_report_unexpected(const qp_input *in, const char *wanted) {
    qp_input ahead = *in;
    const qp_span word = qp_input_word(&ahead);
    char text[MAX_QUOTED + 1];
    if (word.end == in->end && word.at == word.end)
        (void)QP_REFUSE(&ahead, "the file is cut short where %s should be", wanted);
    else if (word.end == in->end)
        (void)QP_REFUSE(&ahead, "the file is cut short at \"%s\", which is not %s", quote(word, text), wanted);
    else if (word.at == word.end)
        (void)QP_REFUSE(&ahead, "the line ends where %s should be", wanted);
    else
        (void)QP_REFUSE(&ahead, "\"%s\" is not %s", quote(word, text), wanted);
}

static bool is_padding(uint8_t c) {
    return c == '\0' || c == CTRL_Z;
}

void qp_input_trim_padding(qp_input *in) {
    while (in->end > in->at && is_padding(in->end[-1])) in->end--;
}

qp_status qp_input_expect_end(qp_input *in) {
    qp_input_trim_padding(in);
    if (qp_input_more(in)) return QP_REFUSE(in, "the data goes on past the counts in the header");
    return QP_OK;
}

bool qp_span_starts_with(qp_span span, const char *text) {
    for (const uint8_t *at = span.at; *text; at++, text++) {
        if (at == span.end) return false;
        const int lower = *at >= 'A' && *at <= 'Z' ? *at - 'A' + 'a' : *at;
        if (lower != (uint8_t)*text) return false;
    }
    return true;
}

bool qp_span_ends_with(qp_span span, const char *text) {
    return qp_span_size(span) >= strlen(text) &&
           qp_span_starts_with((qp_span){span.end - strlen(text), span.end}, text);
}

bool qp_span_is(qp_span span, const char *text) {
    return qp_span_size(span) == strlen(text) && qp_span_starts_with(span, text);
}

static const uint8_t *after_newline(const uint8_t *at, const uint8_t *end) {
    if (at < end && *at == '\r') at++;
    return at < end && *at == '\n' ? at + 1 : at;
}

bool qp_input_skip_continuation(qp_input *in) {
    if (!in->continuations || in->at == in->end || *in->at != '\\') return false;
    const uint8_t *at = in->at + 1;
    while (at < in->end && qp_is_blank(*at)) at++;
    if (at < in->end && !qp_is_newline(*at)) return false;
    in->at = after_newline(at, in->end);
    return true;
}

void qp_input_skip_line(qp_input *in) {
    const uint8_t *at = in->at;
    while (at < in->end && !qp_is_newline(*at)) at++;
    in->at = after_newline(at, in->end);
}

qp_span qp_input_rest_of_line(qp_input *in) {
    while (in->at < in->end && qp_is_blank(*in->at)) in->at++;
    qp_span rest = {in->at, in->at};
    for (; in->at < in->end && !qp_is_newline(*in->at); in->at++)
        if (!qp_is_blank(*in->at)) rest.end = in->at + 1;
    return rest;
}

bool qp_input_accept(qp_input *in, const char *keyword) {
    if (!qp_input_more_on_line(in) || !qp_span_starts_with((qp_span){in->at, in->end}, keyword)) return false;
    const uint8_t *after = in->at + strlen(keyword);
    if (!qp_input_ends_word(in, after)) return false;
    in->at = after;
    return true;
}

/* As C libraries print them, Microsoft's 1.#INF, 1.#IND and 1.#QNAN included. */
static bool accept_non_finite(qp_input *in) {
    qp_span word = {in->at, in->at};
    while (word.end<in->end && * word.end> ' ') word.end++;
    if (word.at < word.end && (*word.at == '-' || *word.at == '+')) word.at++;
    const bool found = qp_span_is(word, "nan") || qp_span_starts_with(word, "nan(") || qp_span_is(word, "inf") ||
                       qp_span_is(word, "infinity") || qp_span_starts_with(word, "1.#in") ||
                       qp_span_starts_with(word, "1.#qnan") || qp_span_starts_with(word, "1.#snan");
    if (found) in->at = word.end;
    return found;
}

qp_status qp_input_number(qp_input *in, double *value) {
    if (!qp_input_more_on_line(in)) return QP_REFUSE_UNEXPECTED(in, "a number");
    const uint8_t *after = qp_decimal_parse(in->at, in->end, value, &in->decimal_marks);
    const bool is_decimal = after && qp_input_ends_word(in, after);
    if ((!is_decimal || (after < in->end && *after == '#')) && accept_non_finite(in)) {
        *value = NAN;
        return QP_OK;
    }
    if (!is_decimal) return QP_REFUSE_UNEXPECTED(in, "a number");
    /* Beside decimal points, a comma may as well separate thousands. */
    if (in->decimal_marks == (QP_MARK_POINT | QP_MARK_COMMA))
        return QP_REFUSE(in, "numbers are written both with a decimal point and with a comma; use points only");
    in->at = after;
    return QP_OK;
}

size_t qp_input_values(qp_input *in, double *values, size_t most) {
    size_t count = 0;
    for (; qp_input_more_on_line(in); count++) {
        double value;
        unsigned marks = 0;
        const uint8_t *after = qp_decimal_parse(in->at, in->end, &value, &marks);
        if (after && qp_input_ends_word(in, after) && (after == in->end || *after != '#' || after[-1] != '.')) {
            in->at = after;
        } else {
            if (!accept_non_finite(in)) (void)qp_input_word(in);
            value = NAN;
        }
        if (count < most) values[count] = value;
    }
    return count;
}

static qp_status integer_spelled_as_real(qp_input *in, int64_t *value) {
    double real;
    unsigned marks = 0;
    const uint8_t *after = qp_decimal_parse(in->at, in->end, &real, &marks);
    if (!after || !qp_input_ends_word(in, after) || marks == QP_MARK_COMMA || real != floor(real))
        return QP_REFUSE_UNEXPECTED(in, "a whole number");
    if (fabs(real) >= 1e18) return QP_REFUSE_UNEXPECTED(in, "a whole number in range");
    *value = (int64_t)real;
    in->at = after;
    return QP_OK;
}

qp_status qp_input_integer(qp_input *in, int64_t *value) {
    (void)qp_input_more_on_line(in);
    const uint8_t *first = in->at;
    if (qp_input_digits(in, value) && qp_input_ends_word(in, in->at)) return QP_OK;
    in->at = first;
    return integer_spelled_as_real(in, value);
}

qp_status qp_input_count(qp_input *in, uint64_t *count) {
    int64_t value;
    QP_TRY(qp_input_integer(in, &value));
    if (value < 0) return QP_REFUSE(in, "the count %lld is negative", (long long)value);
    *count = (uint64_t)value;
    return QP_OK;
}
