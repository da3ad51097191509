/* Reports as text. jansson's "o" takes over a value and fails on NULL, so a failed allocation ends as a NULL root. */
#ifndef QP_PROTO_REPORTS_JSON_TEXT_H
#define QP_PROTO_REPORTS_JSON_TEXT_H

#include <jansson.h>

#include "proto/quadpress.h"

/* Takes over `root`, which may be NULL. */
qp_status qp_json_text(json_t *root, qp_buffer *out, qp_error *err);
/* Takes over both. */
json_t *qp_json_append(json_t *array, json_t *item);

/* Measured values keep the digits that mean something. `rounder` is round or ceil. */
double qp_to_digits(double value, int digits, double (*rounder)(double));
double qp_rough(double value);
double qp_tenths(double value);

#endif
