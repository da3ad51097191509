/* A cursor over a file in memory, with the words and numbers of text formats, and refusals that say where.
 * Nothing relies on a terminator or on padding after the last byte. Lines end in LF, CRLF or CR. */
#ifndef QP_PROTO_IO_INPUT_H
#define QP_PROTO_IO_INPUT_H

#include <string.h>

#include "core/base/array.h"
#include "core/base/error.h"
#include "proto/io/decimal.h"

typedef struct qp_span {
    const uint8_t *at, *end;
} qp_span;

typedef struct qp_input {
    const uint8_t *start, *at, *end;
    bool binary;            /* places are named by byte, not by line */
    bool comments;          /* '#' hides the rest of a line */
    bool continuations;     /* a backslash at the end of a line joins the next one to it */
    unsigned decimal_marks; /* the qp_decimal_mark bits met so far */
    const char *format;     /* for messages */
    qp_error *err;
} qp_input;

static inline qp_input qp_input_over(qp_span bytes) {
    return (qp_input){.start = bytes.at, .at = bytes.at, .end = bytes.end};
}

static inline qp_input qp_input_named(qp_span bytes, const char *format, qp_error *err) {
    return (qp_input){.start = bytes.at, .at = bytes.at, .end = bytes.end, .format = format, .err = err};
}

static inline qp_span qp_span_of(const char *text) {
    return (qp_span){(const uint8_t *)text, (const uint8_t *)text + strlen(text)};
}

static inline size_t qp_span_size(qp_span span) {
    return (size_t)(span.end - span.at);
}

static inline qp_span qp_span_of_bytes(const qp_bytes *bytes) {
    return bytes->items ? (qp_span){bytes->items, bytes->items + bytes->count} : qp_span_of("");
}

static inline bool qp_span_equals(qp_span a, qp_span b) {
    return qp_span_size(a) == qp_span_size(b) && (a.at == a.end || memcmp(a.at, b.at, qp_span_size(a)) == 0);
}

static inline bool qp_bytes_append_span(qp_bytes *bytes, qp_span more) {
    return qp_bytes_append(bytes, more.at, qp_span_size(more));
}

static inline size_t qp_input_left(const qp_input *in) {
    return (size_t)(in->end - in->at);
}

/* ---- Refusals ---- */

/* Sets the error to "FORMAT, line N: message", or "byte N", for the byte at `place`, which may be NULL. */
void qp_input_report(const qp_input *in, const uint8_t *place, qp_status status, const char *format, ...)
    __attribute__((format(printf, 4, 5), cold));

#define QP_REFUSE_AT(in, place, status, ...) (qp_input_report((in), (place), (status), __VA_ARGS__), (status))
#define QP_REFUSE(in, ...) QP_REFUSE_AT((in), (in)->at, QP_ERR_BAD_INPUT, __VA_ARGS__)
#define QP_REFUSE_CUT_SHORT(in)                                                                                        \
    QP_REFUSE_AT((in), (in)->end, QP_ERR_BAD_INPUT, "the file is cut short: its header declares more data")

/* The two arguments of a "%.*s" that quotes the start of a span. */
#define QP_QUOTED(span) (int)(qp_span_size(span) < 80 ? qp_span_size(span) : 80), (const char *)(span).at

/* Says that `wanted` should be at the cursor, and what is there: a word, the end of the line or that of the file. */
void qp_input_report_unexpected(const qp_input *in, const char *wanted) __attribute__((cold));

#define QP_REFUSE_UNEXPECTED(in, wanted) (qp_input_report_unexpected((in), (wanted)), QP_ERR_BAD_INPUT)

/* Refuses what is left after the last record that a header counts, unless it is padding. */
qp_status qp_input_expect_end(qp_input *in);

/* ---- Text ---- */

static inline bool qp_is_blank(uint8_t c) {
    return c == ' ' || c == '\t' || c == '\v' || c == '\f';
}

static inline bool qp_is_letter(uint8_t c) {
    return (c | 0x20) >= 'a' && (c | 0x20) <= 'z';
}

static inline bool qp_is_newline(uint8_t c) {
    return c == '\n' || c == '\r';
}

/* Whether `span` equals, starts with or ends with the lower-case `text`, in any letter case. */
bool qp_span_is(qp_span span, const char *text);
bool qp_span_starts_with(qp_span span, const char *text);
bool qp_span_ends_with(qp_span span, const char *text);

/* In just this letter case. */
static inline bool qp_span_contains(qp_span span, const char *text) {
    return memmem(span.at, qp_span_size(span), text, strlen(text));
}

/* Drops the NULs and the Ctrl-Z with which some systems pad a text file. */
void qp_input_trim_padding(qp_input *in);

/* Steps over a backslash that continues the line, with that line's end. False if none is at the cursor. */
bool qp_input_skip_continuation(qp_input *in);

/* Moves to the start of the next line. */
void qp_input_skip_line(qp_input *in);

/* Takes what is left of this line, less the blanks around it. Names and paths may hold '#' and end in a backslash. */
qp_span qp_input_rest_of_line(qp_input *in);

/* Moves to the next word of this line. False if there is none. */
static inline bool qp_input_more_on_line(qp_input *in) {
    do {
        const uint8_t *at = in->at;
        while (at < in->end && qp_is_blank(*at)) at++;
        in->at = at;
        if (at == in->end) return false;
    } while (*in->at == '\\' && qp_input_skip_continuation(in));
    return !qp_is_newline(*in->at) && !(*in->at == '#' && in->comments);
}

/* Moves to the next word, on whatever line. False if there is none. */
static inline bool qp_input_more(qp_input *in) {
    while (!qp_input_more_on_line(in)) {
        if (in->at == in->end) return false;
        if (qp_is_newline(*in->at))
            in->at++;
        else
            qp_input_skip_line(in);
    }
    return true;
}

static inline bool qp_input_ends_word(const qp_input *in, const uint8_t *at) {
    if (at == in->end) return true;
    if (*at <= ' ') return qp_is_blank(*at) || qp_is_newline(*at);
    return (*at == '#' && in->comments) || (*at == '\\' && in->continuations);
}

/* Takes the next word of this line; an empty one if there is none. */
static inline qp_span qp_input_word(qp_input *in) {
    const bool found = qp_input_more_on_line(in);
    qp_span word = {in->at, in->at};
    if (found) word.end++;
    while (found && !qp_input_ends_word(in, word.end)) word.end++;
    in->at = word.end;
    return word;
}

/* Takes the next word of this line if it is the lower-case `keyword`, in any letter case. */
bool qp_input_accept(qp_input *in, const char *keyword);

/* Takes a number from this line. The spellings of NaN and infinity count as numbers, and give NaN. */
qp_status qp_input_number(qp_input *in, double *value);

/* Takes the remaining words of this line and counts them. The first `most` go to `values`, as NaN if no numbers. */
size_t qp_input_values(qp_input *in, double *values, size_t most);

/* Takes the sign and the digits at the cursor, whatever follows. False if there are none, or more than 18. */
static inline bool qp_input_digits(qp_input *in, int64_t *value) {
    const uint8_t *at = in->at;
    const bool negative = at < in->end && *at == '-';
    if (negative || (at < in->end && *at == '+')) at++;
    const uint8_t *first = at;
    uint64_t digits = 0;
    for (; at < in->end && qp_is_digit(*at); at++) digits = digits * 10 + (uint64_t)(*at - '0');
    if (at == first || at - first > 18) return false;
    *value = negative ? -(int64_t)digits : (int64_t)digits;
    in->at = at;
    return true;
}

/* Takes a whole number from this line, which may be spelled as 3.0 or 3e0. */
qp_status qp_input_integer(qp_input *in, int64_t *value);

/* The same two from whatever line comes next, for records that may be wrapped. */
static inline qp_status qp_input_next_number(qp_input *in, double *value) {
    (void)qp_input_more(in);
    return qp_input_number(in, value);
}

static inline qp_status qp_input_next_integer(qp_input *in, int64_t *value) {
    (void)qp_input_more(in);
    return qp_input_integer(in, value);
}

/* Takes a whole number that is not negative from this line. */
qp_status qp_input_count(qp_input *in, uint64_t *count);

#endif
