/* Buffered output to a qp_sink. It allocates nothing. A failure of the sink is remembered and later output is
 * dropped, so only qp_output_finish() needs checking. Numbers are spelled as in JSON, whatever the locale. */
#ifndef QP_PROTO_IO_OUTPUT_H
#define QP_PROTO_IO_OUTPUT_H

#include "proto/io/input.h"
#include "proto/quadpress.h"

#define QP_OUTPUT_CAPACITY 32768U

typedef struct qp_output {
    qp_sink sink;
    bool failed; /* long loops may stop early on it */
    size_t used;
    uint8_t buffer[QP_OUTPUT_CAPACITY];
} qp_output;

/* Behind a sink that appends to `bytes`. */
typedef struct qp_collector {
    qp_bytes *bytes;
    bool out_of_memory;
} qp_collector;

qp_sink qp_collector_sink(qp_collector *collector);

void qp_output_init(qp_output *out, qp_sink sink);
void qp_output_flush(qp_output *out);
/* Flushes. QP_ERR_IO if the sink ever failed. */
qp_status qp_output_finish(qp_output *out, qp_error *err);

/* The next `size` <= QP_OUTPUT_CAPACITY bytes of the output, all of which the caller fills. */
static inline uint8_t *qp_output_claim(qp_output *out, size_t size) {
    if (size > QP_OUTPUT_CAPACITY - out->used) qp_output_flush(out);
    out->used += size;
    return out->buffer + out->used - size;
}

static inline void qp_output_char(qp_output *out, char c) {
    *qp_output_claim(out, 1) = (uint8_t)c;
}

void qp_output_bytes(qp_output *out, const void *data, size_t size);
void qp_output_text(qp_output *out, const char *text);
void qp_output_unsigned(qp_output *out, uint64_t value);

/* The byte at `at` of a user's text, or '_' where it could end or continue a line, or would be trimmed. */
uint8_t qp_statement_byte(qp_span text, const uint8_t *at);

/* One line, whatever `text` holds: the keyword, a space and the text. Either may be empty. */
void qp_output_statement(qp_output *out, const char *keyword, qp_span text);

/* A finite value, with just the digits to read back within `tolerance`; 0 asks for the very same double. */
void qp_output_double(qp_output *out, double value, double tolerance);

#endif
