#include "proto/formats/gltf/gltf.h"

#include <errno.h>

#include "core/base/error.h"
#include "proto/io/json_dump.h"

enum { LEAST_DIGITS = 15, EXACT_DIGITS = 17, MOST_BYTES_RETRIED = 1 << 20 };

#define LOAD_FLAGS (JSON_DECODE_ANY | JSON_ALLOW_NUL)

qp_status qp_gltf_parse(const void *text, size_t size, json_t **out, json_error_t *error) {
    errno = 0;
    *out = json_loadb(text, size, LOAD_FLAGS, error);
    if (*out) return QP_OK;
    /* jansson reports some failed allocations as errors of syntax, and others not at all. */
    return errno == ENOMEM || !error->text[0] ? QP_ERR_MEMORY : QP_ERR_BAD_INPUT;
}

qp_status qp_gltf_parse_text(const qp_outline *outline, qp_text text, json_t **out, qp_error *err) {
    const char *string = qp_outline_text(outline, text);
    json_error_t error;
    *out = NULL;
    const qp_status status = string ? qp_gltf_parse(string, strlen(string), out, &error) : QP_OK;
    if (status == QP_OK) return QP_OK;
    if (status == QP_ERR_MEMORY) return QP_FAIL_MEMORY(err);
    return QP_FAIL(err, QP_ERR_BAD_INPUT, "a material or a custom property is damaged: %s", error.text);
}

static char *spell_with(const json_t *value, size_t digits) {
    return qp_json_dump(value, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(digits));
}

char *qp_gltf_spell(const json_t *value) {
    char *exact = spell_with(value, EXACT_DIGITS);
    for (size_t digits = LEAST_DIGITS; exact && digits < EXACT_DIGITS && strlen(exact) < MOST_BYTES_RETRIED; digits++) {
        char *text = spell_with(value, digits);
        json_t *back = NULL;
        json_error_t error;
        /* Falling back on more digits would let the memory at hand change a result. */
        if (!text || qp_gltf_parse(text, strlen(text), &back, &error) == QP_ERR_MEMORY) {
            qp_free(text);
            qp_free(exact);
            return NULL;
        }
        const bool is_exact = json_equal(value, back);
        json_decref(back);
        qp_free(is_exact ? exact : text);
        if (is_exact) return text;
    }
    return exact;
}

qp_status qp_gltf_keep_text(qp_outline *outline, const json_t *value, qp_text *out, qp_error *err) {
    *out = 0;
    if (!value || (json_is_object(value) && json_object_size(value) == 0)) return QP_OK;
    char *text = qp_gltf_spell(value);
    const bool done = text && qp_outline_add_name(outline, text, strlen(text), out);
    qp_free(text);
    return done ? QP_OK : QP_FAIL_MEMORY(err);
}
