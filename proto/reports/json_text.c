#include "proto/reports/json_text.h"

#include <math.h>
#include <string.h>

#include "core/base/error.h"
#include "proto/io/json_dump.h"

qp_status qp_json_text(json_t *root, qp_buffer *out, qp_error *err) {
    char *text = qp_json_dump(root, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    json_decref(root);
    if (!text) return QP_FAIL_MEMORY(err);
    *out = (qp_buffer){(uint8_t *)text, strlen(text)};
    return QP_OK;
}

json_t *qp_json_append(json_t *array, json_t *item) {
    if (json_array_append_new(array, item) == 0) return array;
    json_decref(array);
    return NULL;
}

double qp_to_digits(double value, int digits, double (*rounder)(double)) {
    if (!(value > 0)) return 0;
    const double scale = pow(10, digits - 1 - floor(log10(value)));
    return rounder(value * scale) / scale;
}

double qp_rough(double value) {
    return qp_to_digits(value, 4, round);
}

double qp_tenths(double value) {
    return round(10 * value) / 10;
}
