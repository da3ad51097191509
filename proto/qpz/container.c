#include "proto/qpz/container.h"

#include <inttypes.h>
#include <string.h>
#include <zlib.h>

static const uint8_t SIGNATURE[4] = {'Q', 'P', 'Z', 0x1A};
enum { VERSION_AT = sizeof SIGNATURE, CHECKSUM_AT = VERSION_AT + 1, CHECKSUM_SIZE = 4 };

/* Any other section starts with its name. A reader skips it if its tag is odd, and else refuses the file. */
enum {
    SECTION_BOUND = 0,
    SECTION_OUTLINE = 2,
    SECTION_LAYOUT = 4,
    SECTION_ORDERED = 6,
    SECTION_PARTS = 16, /* plus twice the form */
};

static uint32_t checksum(const uint8_t *file, size_t size) {
    return (uint32_t)crc32_z(crc32_z(0, file, CHECKSUM_AT), file + QP_CONTAINER_HEAD_SIZE,
                             size - QP_CONTAINER_HEAD_SIZE);
}

/* NULL unless it is the tag of a form's parts. */
static const qp_method_entry *form_of_tag(uint64_t tag) {
    if (tag % 2 || tag < SECTION_PARTS || tag > SECTION_PARTS + 2 * QP_FORM_LAST) return NULL;
    return qp_form_find((qp_part_form)((tag - SECTION_PARTS) / 2));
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

static bool put_parts(qp_bytes *out, unsigned tag, const qp_stored_parts *stored, qp_bytes *head) {
    const qp_part_counts *counts = &stored->counts;
    const size_t numbers[] = {stored->count,         counts->triangles, counts->quadrics,
                              counts->perturbations, counts->patches,   counts->key_points};
    head->count = 0;
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        if (!qp_put_varint(head, numbers[i])) return false;
    return stored->count == 0 || put_section(out, tag, head, stored->payload, stored->size);
}

static bool put_sections(const qp_container *container, qp_bytes *out, qp_bytes *head) {
    uint64_t diagonal;
    memcpy(&diagonal, &container->diagonal, sizeof diagonal);
    bool done = qp_put_fixed(head, diagonal, sizeof diagonal) && put_float(head, container->tolerance) &&
                put_float(head, container->proved) && qp_put_varint(head, container->shape_triangles) &&
                put_section(out, SECTION_BOUND, head, NULL, 0) &&
                put_plain_section(out, SECTION_OUTLINE, container->outline) &&
                put_plain_section(out, SECTION_LAYOUT, container->layout) &&
                put_plain_section(out, SECTION_ORDERED, container->ordered);
    for (unsigned tag = SECTION_PARTS; done && tag <= SECTION_PARTS + 2 * QP_FORM_LAST; tag += 2) {
        const qp_method_entry *method = form_of_tag(tag);
        done = !method || put_parts(out, tag, &container->stored[method - qp_methods], head);
    }
    return done;
}

void qp_container_seal(uint8_t *file, size_t size) {
    const uint32_t sum = checksum(file, size);
    for (size_t i = 0; i < CHECKSUM_SIZE; i++) file[CHECKSUM_AT + i] = (uint8_t)(sum >> 8 * i);
}

bool qp_container_write(const qp_container *container, qp_bytes *out) {
    qp_bytes head = {0};
    const bool done = qp_bytes_append(out, SIGNATURE, sizeof SIGNATURE) && qp_put_fixed(out, QP_CONTAINER_VERSION, 1) &&
                      qp_put_fixed(out, 0, CHECKSUM_SIZE) && put_sections(container, out, &head);
    if (done) qp_container_seal(out->items, out->count);
    qp_free(head.items);
    return done;
}

/* ---- Reading ---- */

typedef struct section {
    uint64_t tag;
    qp_cursor bytes;
} section;

static qp_status damaged(qp_error *err, const char *what) {
    return QP_FAIL(err, QP_ERR_BAD_INPUT, "damaged .qpz file: %s", what);
}

bool qp_container_has_signature(const void *data, size_t size) {
    return size >= sizeof SIGNATURE && memcmp(data, SIGNATURE, sizeof SIGNATURE) == 0;
}

/* Every version has this head, so the checksum comes first, and damage is not taken for a later version. */
static qp_status check_head(const uint8_t *file, size_t size, qp_error *err) {
    const size_t present = size < sizeof SIGNATURE ? size : sizeof SIGNATURE;
    if (present == 0 || memcmp(file, SIGNATURE, present) != 0)
        return QP_FAIL(err, QP_ERR_UNKNOWN_FORMAT, "not a .qpz file: %s",
                       present ? "it lacks the signature" : "it is empty");
    if (size < QP_CONTAINER_HEAD_SIZE) return damaged(err, "it is cut short");
    if (checksum(file, size) != qp_get_fixed(&(qp_cursor){file + CHECKSUM_AT, CHECKSUM_SIZE, false}, CHECKSUM_SIZE))
        return damaged(err, "its checksum fails, so it was cut short or altered");
    if (file[VERSION_AT] != QP_CONTAINER_VERSION)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "the file is of .qpz version %u, and this quadpress reads version %u",
                       file[VERSION_AT], QP_CONTAINER_VERSION);
    return QP_OK;
}

static section next_section(qp_cursor *in) {
    const uint64_t tag = qp_get_varint(in);
    return (section){tag, qp_get_span(in, qp_get_varint(in))};
}

static bool is_known(uint64_t tag) {
    return (tag % 2 == 0 && tag <= SECTION_ORDERED) || form_of_tag(tag);
}

static bool read_name(qp_cursor bytes, qp_section_name *out) {
    const qp_cursor name = qp_get_span(&bytes, qp_get_varint(&bytes));
    if (name.left == 0 || name.left > QP_LONGEST_SECTION_NAME) return false;
    *out = (qp_section_name){{0}};
    for (size_t i = 0; i < name.left; i++)
        out->text[i] = (char)(name.next[i] >= ' ' && name.next[i] <= '~' && name.next[i] != '"' ? name.next[i] : '?');
    return true;
}

/* A section that is needed may change what the others mean, so it is looked for before any of those is judged. */
static qp_status check_unknown_sections(qp_cursor in, qp_error *err) {
    while (in.left) {
        const section next = next_section(&in);
        qp_section_name name;
        if (in.failed) return damaged(err, "a section's tag or length is malformed, or it runs past the end");
        if (is_known(next.tag)) continue;
        if (!read_name(next.bytes, &name)) return damaged(err, "an unknown section has no name");
        if (next.tag % 2 == 0)
            return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                           "the file needs \"%s\" (section %" PRIu64 "), which this version of quadpress lacks",
                           name.text, next.tag);
    }
    return QP_OK;
}

bool qp_container_next_skipped(qp_cursor *sections, qp_section_name *name) {
    while (sections->left && !sections->failed) {
        const section next = next_section(sections);
        if (!is_known(next.tag)) return read_name(next.bytes, name);
    }
    return false;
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
    return sound && !in.failed && !in.left ? QP_OK : damaged(err, "its error bound is malformed or out of range");
}

static qp_status read_parts(qp_container *out, const qp_method_entry *method, qp_cursor in, qp_error *err) {
    size_t n[6];
    for (size_t i = 0; i < sizeof n / sizeof *n; i++) n[i] = get_count(&in);
    if (in.failed || n[0] == 0) return damaged(err, "the number of its parts or triangles is out of range");
    out->stored[method - qp_methods] =
        (qp_stored_parts){method->form, n[0], {n[1], n[2], n[3], n[4], n[5]}, in.next, in.left};
    return out->layout.left ? QP_OK : damaged(err, "it has parts, but no layout");
}

static qp_status read_section(qp_container *out, section known, qp_error *err) {
    if (known.bytes.left == 0) return damaged(err, "a section is empty");
    switch (known.tag) {
    case SECTION_BOUND: return read_bound(out, known.bytes, err);
    case SECTION_OUTLINE: out->outline = known.bytes; return QP_OK;
    case SECTION_LAYOUT: out->layout = known.bytes; return QP_OK;
    case SECTION_ORDERED: out->ordered = known.bytes; return QP_OK;
    default: return read_parts(out, form_of_tag(known.tag), known.bytes, err);
    }
}

qp_status qp_container_read(qp_container *out, const void *data, size_t size, qp_error *err) {
    *out = (qp_container){0};
    if (!data && size) return QP_FAIL(err, QP_ERR_ARGUMENT, "no bytes were given");
    QP_TRY(check_head(data, size, err));
    out->sections = (qp_cursor){(const uint8_t *)data + QP_CONTAINER_HEAD_SIZE, size - QP_CONTAINER_HEAD_SIZE, false};
    QP_TRY(check_unknown_sections(out->sections, err));
    uint64_t least_tag = 0;
    for (qp_cursor in = out->sections; in.left;) {
        const section next = next_section(&in);
        if (!is_known(next.tag)) continue;
        if (next.tag < least_tag) return damaged(err, "a section is repeated or out of order");
        least_tag = next.tag + 1;
        QP_TRY(read_section(out, next, err));
    }
    if (out->diagonal == 0) return damaged(err, "it states no error bound");
    return !out->layout.left != !out->ordered.left ? QP_OK : damaged(err, "it has no shapes, or two sets of them");
}
