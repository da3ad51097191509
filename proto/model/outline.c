#include "proto/model/outline.h"

#include "proto/io/unicode.h"

void qp_outline_free(qp_outline *outline) {
    if (!outline) return;
    qp_free(outline->shapes.items);
    qp_free(outline->nodes.items);
    qp_free(outline->instances.items);
    qp_free(outline->views.items);
    qp_free(outline->roots.items);
    qp_free(outline->labels.items);
    qp_free(outline->materials.items);
    qp_free(outline->images.items);
    qp_free(outline->text.items);
    qp_free(outline->image_bytes.items);
    qp_free(outline);
}

static bool add_text(qp_outline *outline, const uint8_t *bytes, size_t size, bool as_utf8, qp_text *out) {
    qp_bytes *text = &outline->text;
    *out = 0;
    while (size > 0 && bytes[size - 1] == 0) size--;
    if (size == 0) return true;
    if (text->count == 0 && !QP_PUSH(text, 0)) return false;
    const size_t start = text->count;
    const qp_span given = {bytes, bytes + size};
    const bool fits = start + QP_MOST_UTF8_PER_BYTE * size < UINT32_MAX &&
                      (as_utf8 ? qp_unicode_mend(given, text) : qp_bytes_append_span(text, given)) && QP_PUSH(text, 0);
    const size_t end = fits ? text->count : start;
    text->count = start;
    for (size_t i = start; i < end; i++)
        if (text->items[i]) text->items[text->count++] = text->items[i];
    if (!fits) return false;
    text->items[text->count++] = 0;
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
