#include "proto/container.h"

#include <string.h>
#include <zlib.h>

#include "core/base/varint.h"

static const uint8_t SIGNATURE[4] = {'Q', 'P', 'Z', 0x1A};
enum { CHECKSUM_AT = sizeof SIGNATURE + 1, CHECKSUM_SIZE = 4, SECTIONS_AT = CHECKSUM_AT + CHECKSUM_SIZE };

/* A reader skips an odd tag that it does not know, and refuses an even one. */
enum { SECTION_BOUND = 0, SECTION_PARTS = 2, SECTION_LAYOUT = 4, SECTION_ORDERED = 6, SECTION_OUTLINE = 8 };

static uint32_t checksum(const uint8_t *sections, size_t size) {
    return (uint32_t)crc32_z(0, sections, size);
}

/* At the head of a section of parts. Only one form has key points to count. */
static size_t head_numbers(size_t form) {
    return form == QP_FORM_CAOEN ? 7 : 6;
}

/* ---- Writing ---- */

static bool put_section(qp_bytes *out, unsigned tag, const qp_bytes *head, const uint8_t *payload, size_t size) {
    return qp_put_varint(out, tag) && qp_put_varint(out, head->count + size) &&
           qp_bytes_append(out, head->items, head->count) && qp_bytes_append(out, payload, size);
}

static bool put_float(qp_bytes *out, float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return qp_put_fixed(out, bits, sizeof bits);
}

static bool put_plain_section(qp_bytes *out, unsigned tag, qp_cursor bytes) {
    return bytes.left == 0 || put_section(out, tag, &(qp_bytes){0}, bytes.next, bytes.left);
}

static bool put_parts(qp_bytes *out, const qp_stored_parts *stored, qp_bytes *head) {
    const size_t numbers[] = {stored->form,
                              stored->count,
                              stored->counts.triangles,
                              stored->counts.quadrics,
                              stored->counts.perturbations,
                              stored->counts.patches,
                              stored->counts.key_points};
    head->count = 0;
    for (size_t i = 0; i < head_numbers(stored->form); i++)
        if (!qp_put_varint(head, numbers[i])) return false;
    return put_section(out, SECTION_PARTS, head, stored->payload, stored->size);
}

static bool put_sections(const qp_container *container, qp_bytes *out, qp_bytes *head) {
    uint64_t diagonal;
    memcpy(&diagonal, &container->diagonal, sizeof diagonal);
    bool done = qp_put_fixed(head, diagonal, sizeof diagonal) && put_float(head, container->tolerance) &&
                put_float(head, container->proved) && qp_put_varint(head, container->shape_triangles) &&
                put_section(out, SECTION_BOUND, head, NULL, 0) &&
                put_plain_section(out, SECTION_OUTLINE, container->outline) &&
                put_plain_section(out, SECTION_LAYOUT, container->layout);
    for (size_t m = 0; done && m < QP_METHOD_COUNT; m++)
        done = container->stored[m].count == 0 || put_parts(out, &container->stored[m], head);
    return done && put_plain_section(out, SECTION_ORDERED, container->ordered);
}

bool qp_container_write(const qp_container *container, qp_bytes *out) {
    qp_bytes sections = {0}, head = {0};
    const bool done = put_sections(container, &sections, &head) && qp_bytes_append(out, SIGNATURE, sizeof SIGNATURE) &&
                      qp_put_fixed(out, QP_CONTAINER_VERSION, 1) &&
                      qp_put_fixed(out, checksum(sections.items, sections.count), CHECKSUM_SIZE) &&
                      qp_bytes_append(out, sections.items, sections.count);
    qp_free(sections.items);
    qp_free(head.items);
    return done;
}

/* ---- Reading ---- */

static qp_status damaged(qp_error *err, const char *what) {
    return QP_FAIL(err, QP_ERR_BAD_INPUT, "damaged .qpz file: %s", what);
}

bool qp_container_has_signature(const void *data, size_t size) {
    return size >= sizeof SIGNATURE && memcmp(data, SIGNATURE, sizeof SIGNATURE) == 0;
}

static qp_status read_head(qp_cursor *in, qp_error *err) {
    const size_t present = in->left < sizeof SIGNATURE ? in->left : sizeof SIGNATURE;
    if (present == 0 || memcmp(in->next, SIGNATURE, present) != 0)
        return QP_FAIL(err, QP_ERR_UNKNOWN_FORMAT, "not a .qpz file: %s",
                       present ? "it lacks the signature" : "it is empty");
    if (in->left < SECTIONS_AT) return damaged(err, "it is cut short");
    qp_get_span(in, sizeof SIGNATURE);
    const unsigned version = (unsigned)qp_get_fixed(in, 1);
    if (version != QP_CONTAINER_VERSION)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "the file is of .qpz version %u, and this quadpress reads version %u",
                       version, QP_CONTAINER_VERSION);
    const uint64_t expected = qp_get_fixed(in, CHECKSUM_SIZE);
    if (checksum(in->next, in->left) != expected)
        return damaged(err, "its checksum fails, so it was cut short or altered");
    return QP_OK;
}

static float get_float(qp_cursor *in) {
    const uint32_t bits = (uint32_t)qp_get_fixed(in, sizeof bits);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static size_t get_count(qp_cursor *in) {
    const uint64_t count = qp_get_varint(in);
    in->failed |= count > QP_MAX_TRIANGLES;
    return (size_t)count;
}

static qp_status read_bound(qp_container *out, qp_cursor in, qp_error *err) {
    const uint64_t diagonal = qp_get_fixed(&in, sizeof diagonal);
    memcpy(&out->diagonal, &diagonal, sizeof diagonal);
    out->tolerance = get_float(&in);
    out->proved = get_float(&in);
    out->shape_triangles = get_count(&in);
    const bool sound = out->diagonal > 0 && isfinite(out->diagonal) && out->tolerance <= 1 && out->proved >= 0 &&
                       out->proved <= out->tolerance;
    return sound && !in.failed ? QP_OK : damaged(err, "its error bound is out of range");
}

static qp_status read_parts(qp_container *out, qp_cursor in, qp_error *err) {
    size_t numbers[7] = {0};
    for (size_t i = 0; i < head_numbers(numbers[0]); i++) numbers[i] = get_count(&in);
    if (in.failed) return damaged(err, "the number of its parts or triangles is out of range");
    const qp_method_entry *method = qp_form_find((qp_part_form)numbers[0]);
    if (!method)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "the file has parts of form %zu, whose method this quadpress lacks",
                       numbers[0]);
    out->stored[method - qp_methods] = (qp_stored_parts){
        method->form, numbers[1], {numbers[2], numbers[3], numbers[4], numbers[5], numbers[6]}, in.next, in.left};
    return QP_OK;
}

static qp_status read_section(qp_container *out, uint64_t tag, qp_cursor section, qp_error *err) {
    switch (tag) {
    case SECTION_BOUND: return read_bound(out, section, err);
    case SECTION_PARTS: return read_parts(out, section, err);
    case SECTION_LAYOUT: out->layout = section; return QP_OK;
    case SECTION_ORDERED: out->ordered = section; return QP_OK;
    case SECTION_OUTLINE: out->outline = section; return QP_OK;
    default:
        if (tag % 2) return QP_OK;
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "the file needs section %llu, which this quadpress does not know",
                       (unsigned long long)tag);
    }
}

qp_status qp_container_read(qp_container *out, const void *data, size_t size, qp_error *err) {
    *out = (qp_container){0};
    if (!data && size) return QP_FAIL(err, QP_ERR_ARGUMENT, "no bytes were given");
    qp_cursor in = {data, size, false};
    QP_TRY(read_head(&in, err));
    while (in.left) {
        const uint64_t tag = qp_get_varint(&in);
        const qp_cursor section = qp_get_span(&in, qp_get_varint(&in));
        if (in.failed) return damaged(err, "a section runs past its end");
        QP_TRY(read_section(out, tag, section, err));
    }
    if (out->diagonal == 0) return damaged(err, "it states no error bound");
    return !out->layout.left != !out->ordered.left ? QP_OK : damaged(err, "it has no shapes, or two sets of them");
}
