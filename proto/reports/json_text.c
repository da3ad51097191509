#include "proto/reports/json_text.h"

#include <math.h>

#include "core/base/error.h"
#include "core/base/memory.h"

qp_status qp_json_text(json_t *root, qp_buffer *out, qp_error *err) {
    const size_t flags = JSON_INDENT(2) | JSON_REAL_PRECISION(15);
    const size_t size = root ? json_dumpb(root, NULL, 0, flags) : 0;
    char *text = size ? qp_malloc(size + 1) : NULL;
    const bool done = text && json_dumpb(root, text, size, flags) == size;
    json_decref(root);
    if (!done) {
        qp_free(text);
        return QP_FAIL_MEMORY(err);
    }
    text[size] = '\0';
    *out = (qp_buffer){(uint8_t *)text, size};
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
