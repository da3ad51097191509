#include "proto/outline.h"

void qp_outline_free(qp_outline *outline) {
    if (!outline) return;
    free(outline->shapes.items);
    free(outline->nodes.items);
    free(outline->instances.items);
    free(outline->views.items);
    free(outline->roots.items);
    free(outline->labels.items);
    free(outline->materials.items);
    free(outline->images.items);
    free(outline->text.items);
    free(outline->image_bytes.items);
    free(outline);
}

/* The length of the valid UTF-8 character at `at`, or 0. */
static size_t character_length(const uint8_t *at, size_t left) {
    static const uint32_t LEAST[] = {0, 0, 0x80, 0x800, 0x10000};
    if (*at < 0x80) return 1;
    const size_t length = *at >= 0xF0 ? 4 : *at >= 0xE0 ? 3 : 2;
    if (*at < 0xC0 || *at > 0xF4 || length > left) return 0;
    uint32_t code = *at & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xC0) != 0x80) return 0;
        code = code << 6 | (at[i] & 0x3FU);
    }
    return code < LEAST[length] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000) ? 0 : length;
}

static bool add_text(qp_outline *outline, const uint8_t *bytes, size_t size, bool as_utf8, qp_text *out) {
    qp_bytes *text = &outline->text;
    *out = 0;
    if (size == 0) return true;
    const size_t start = text->count > 0 ? text->count : 1;
    if (start + 2 * size >= UINT32_MAX || !QP_RESERVE(text, start + 2 * size + 1)) return false;
    uint8_t *to = text->items + start;
    for (size_t i = 0; i < size;) {
        const size_t length = as_utf8 ? character_length(bytes + i, size - i) : 1;
        if (length == 0) {
            *to++ = (uint8_t)(0xC0 | bytes[i] >> 6);
            *to++ = (uint8_t)(0x80 | (bytes[i] & 0x3F));
        } else if (bytes[i] != 0) {
            memcpy(to, bytes + i, length);
            to += length;
        }
        i += length > 0 ? length : 1;
    }
    if (to == text->items + start) return true;
    *to++ = 0;
    text->count = (size_t)(to - text->items);
    *out = (qp_text)start;
    return true;
}

bool qp_outline_add_bytes(qp_outline *outline, const void *bytes, size_t size, qp_text *out) {
    return add_text(outline, bytes, size, false, out);
}

bool qp_outline_add_name(qp_outline *outline, const void *bytes, size_t size, qp_text *out) {
    return add_text(outline, bytes, size, true, out);
}

qp_label qp_outline_label(const qp_outline *outline, size_t label) {
    return label < outline->labels.count ? outline->labels.items[label] : (qp_label){.material = QP_NONE};
}

const char *qp_outline_shape_name(const qp_outline *outline, size_t shape) {
    return shape < outline->shapes.count ? qp_outline_text(outline, outline->shapes.items[shape].name) : NULL;
}

const char *qp_outline_label_name(const qp_outline *outline, size_t label) {
    const qp_label row = qp_outline_label(outline, label);
    if (row.group || row.object) return qp_outline_text(outline, row.group ? row.group : row.object);
    return row.material == QP_NONE ? NULL : qp_outline_text(outline, outline->materials.items[row.material].name);
}
