#include "proto/io/output.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/base/error.h"
#include "proto/io/decimal.h"

enum {
    MAX_DIGITS = 20,   /* of a 64-bit number */
    MAX_PADDING = 8,   /* a number that needs more zeros than this beside its digits gets an exponent */
    MAX_INTEGRAL = 15, /* so does a longer integer, which JSON parsers might read into a type too small for it */
};

static bool collect(void *user, const void *data, size_t size) {
    qp_collector *self = user;
    self->out_of_memory |= !qp_bytes_append(self->bytes, data, size);
    return !self->out_of_memory;
}

qp_sink qp_collector_sink(qp_collector *collector) {
    return (qp_sink){collect, collector};
}

void qp_output_init(qp_output *out, qp_sink sink) {
    out->sink = sink;
    out->failed = false;
    out->used = 0;
}

void qp_output_flush(qp_output *out) {
    if (!out->failed && out->used > 0) out->failed = !out->sink.write(out->sink.user, out->buffer, out->used);
    out->used = 0;
}

qp_status qp_output_finish(qp_output *out, qp_error *err) {
    qp_output_flush(out);
    return out->failed ? QP_FAIL(err, QP_ERR_IO, "the output could not be written") : QP_OK;
}

void qp_output_bytes(qp_output *out, const void *data, size_t size) {
    for (const uint8_t *at = data; size > 0;) {
        const size_t piece = size < QP_OUTPUT_CAPACITY ? size : QP_OUTPUT_CAPACITY;
        memcpy(qp_output_claim(out, piece), at, piece);
        at += piece;
        size -= piece;
    }
}

void qp_output_text(qp_output *out, const char *text) {
    qp_output_bytes(out, text, strlen(text));
}

/* Some readers end a line at NEL, and at Unicode's line and paragraph separators. */
static bool is_in_unicode_break(qp_span text, const uint8_t *at) {
    static const char *const BREAKS[] = {"\xC2\x85", "\xE2\x80\xA8", "\xE2\x80\xA9"};
    for (size_t i = 0; i < sizeof BREAKS / sizeof *BREAKS; i++)
        for (size_t back = 0; back < strlen(BREAKS[i]) && back <= (size_t)(at - text.at); back++)
            if (qp_span_starts_with((qp_span){at - back, text.end}, BREAKS[i])) return true;
    return false;
}

uint8_t qp_statement_byte(qp_span text, const uint8_t *at) {
    const bool is_last = at + 1 == text.end;
    if (*at == ' ' || *at == '\t') return at == text.at || is_last ? '_' : *at;
    if (*at >= 0x80) return is_in_unicode_break(text, at) ? '_' : *at;
    return *at < ' ' || *at == 0x7F || (*at == '\\' && is_last) ? '_' : *at;
}

void qp_output_statement(qp_output *out, const char *keyword, qp_span text) {
    qp_output_text(out, keyword);
    if (*keyword && text.at < text.end) qp_output_char(out, ' ');
    for (const uint8_t *at = text.at; at < text.end; at++) *qp_output_claim(out, 1) = qp_statement_byte(text, at);
    qp_output_char(out, '\n');
}

static int count_digits(uint64_t value) {
    int count = 1;
    for (uint64_t power = 10; count < MAX_DIGITS && value >= power; power *= 10) count++;
    return count;
}

/* Writes the last `count` digits of `value`, padded with zeros, and returns the number that the others make. */
static uint64_t spell_digits(uint8_t *at, int count, uint64_t value) {
    for (; count > 0; value /= 10) at[--count] = (uint8_t)('0' + value % 10);
    return value;
}

void qp_output_unsigned(qp_output *out, uint64_t value) {
    const int count = count_digits(value);
    spell_digits(qp_output_claim(out, (size_t)count), count, value);
}

/* `digits`, of which there are `count`, with the last `places` behind a point. */
static void write_fixed(qp_output *out, uint64_t digits, int count, int places) {
    const int whole = count > places ? count - places : 1;
    uint8_t *at = qp_output_claim(out, (size_t)whole + (size_t)places + (places > 0));
    if (places > 0) {
        at[whole] = '.';
        digits = spell_digits(at + whole + 1, places, digits);
    }
    spell_digits(at, whole, digits);
}

void qp_output_double(qp_output *out, double value, double tolerance) {
    const qp_decimal d = qp_decimal_from(fabs(value), tolerance);
    const int count = count_digits(d.digits);
    const int decade = count + d.exponent - 1;
    if (signbit(value) && (d.digits != 0 || tolerance <= 0.0)) qp_output_char(out, '-');
    if (d.exponent > MAX_PADDING || decade < -MAX_PADDING || decade >= MAX_INTEGRAL) {
        write_fixed(out, d.digits, count, count - 1);
        qp_output_text(out, decade < 0 ? "e-" : "e");
        qp_output_unsigned(out, (uint64_t)abs(decade));
        return;
    }
    write_fixed(out, d.digits, count, d.exponent < 0 ? -d.exponent : 0);
    for (int i = 0; i < d.exponent; i++) qp_output_char(out, '0');
}
