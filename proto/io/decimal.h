/* Conversions between decimals and doubles: correctly rounded, and the same in every locale. */
#ifndef QP_PROTO_IO_DECIMAL_H
#define QP_PROTO_IO_DECIMAL_H

#include <stdbool.h>
#include <stdint.h>

/* digits * 10^exponent */
typedef struct qp_decimal {
    uint64_t digits;
    int exponent;
} qp_decimal;

static inline bool qp_is_digit(uint8_t c) {
    return c >= '0' && c <= '9';
}

typedef enum qp_decimal_mark { QP_MARK_POINT = 1, QP_MARK_COMMA = 2 } qp_decimal_mark;

/* Parses a signed decimal with an optional exponent from the start of [at, end), and returns where it ends, or NULL
 * if there is none. Overflow gives an infinity. The qp_decimal_mark that it used, if any, is added to `*marks`. */
const uint8_t *qp_decimal_parse(const uint8_t *at, const uint8_t *end, double *value, unsigned *marks);

/* A short decimal, without trailing zeros, that reads back within `tolerance` of the finite `magnitude` >= 0. */
qp_decimal qp_decimal_from(double magnitude, double tolerance);

#endif
