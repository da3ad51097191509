#include "proto/container.h"

#include <string.h>
#include <zlib.h>

#include "core/base/varint.h"

static const uint8_t SIGNATURE[4] = {'Q', 'P', 'Z', 0x1A};
enum { CHECKSUM_AT = sizeof SIGNATURE + 1, CHECKSUM_SIZE = 4, SECTIONS_AT = CHECKSUM_AT + CHECKSUM_SIZE };

/* A reader skips an odd tag that it does not know, and refuses an even one. */
enum { SECTION_BOUND = 0, SECTION_PART = 2 };

static uint32_t checksum(const uint8_t *sections, size_t size) {
    return (uint32_t)crc32_z(0, sections, size);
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

static bool put_sections(const qp_container *container, qp_bytes *out, qp_bytes *head) {
    uint64_t diagonal;
    memcpy(&diagonal, &container->diagonal, sizeof diagonal);
    bool done = qp_put_fixed(head, diagonal, sizeof diagonal) && put_float(head, container->tolerance) &&
                put_float(head, container->proved) && put_section(out, SECTION_BOUND, head, NULL, 0);
    for (size_t i = 0; done && i < container->parts.count; i++) {
        const qp_stored_part *part = &container->parts.items[i];
        head->count = 0;
        done = qp_put_varint(head, part->method) && qp_put_varint(head, part->counts.triangles) &&
               qp_put_varint(head, part->counts.quadrics) && qp_put_varint(head, part->counts.perturbations) &&
               put_section(out, SECTION_PART, head, part->payload, part->size);
    }
    return done;
}

bool qp_container_write(const qp_container *container, qp_bytes *out) {
    qp_bytes sections = {0}, head = {0};
    const bool done = put_sections(container, &sections, &head) && qp_bytes_append(out, SIGNATURE, sizeof SIGNATURE) &&
                      qp_put_fixed(out, QP_CONTAINER_VERSION, 1) &&
                      qp_put_fixed(out, checksum(sections.items, sections.count), CHECKSUM_SIZE) &&
                      qp_bytes_append(out, sections.items, sections.count);
    free(sections.items);
    free(head.items);
    return done;
}

/* ---- Reading ---- */

static qp_status damaged(qp_error *err, const char *what) {
    return QP_FAIL(err, QP_ERR_BAD_INPUT, "damaged .qpz file: %s", what);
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

static qp_status read_bound(qp_container *out, qp_cursor in, qp_error *err) {
    const uint64_t diagonal = qp_get_fixed(&in, sizeof diagonal);
    memcpy(&out->diagonal, &diagonal, sizeof diagonal);
    out->tolerance = get_float(&in);
    out->proved = get_float(&in);
    const bool sound = out->diagonal > 0 && isfinite(out->diagonal) && out->tolerance > 0 && out->tolerance <= 1 &&
                       out->proved >= 0 && out->proved <= out->tolerance;
    return sound && !in.failed ? QP_OK : damaged(err, "its error bound is out of range");
}

static size_t get_count(qp_cursor *in) {
    const uint64_t count = qp_get_varint(in);
    in->failed |= count > QP_MAX_TRIANGLES;
    return (size_t)count;
}

static qp_status read_part(qp_container *out, qp_cursor in, qp_error *err) {
    const size_t method = get_count(&in);
    qp_stored_part part = {0};
    part.counts.triangles = get_count(&in);
    part.counts.quadrics = get_count(&in);
    part.counts.perturbations = get_count(&in);
    if (in.failed) return damaged(err, "a part's header is out of range");
    part.method = (qp_method)method;
    if (!qp_method_find(part.method))
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "a part uses method %zu (%s), which this quadpress lacks", method,
                       qp_method_name(part.method));
    part.payload = in.next;
    part.size = in.left;
    return QP_PUSH(&out->parts, part) ? QP_OK : QP_FAIL_MEMORY(err);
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
        if (tag == SECTION_BOUND)
            QP_TRY(read_bound(out, section, err));
        else if (tag == SECTION_PART)
            QP_TRY(read_part(out, section, err));
        else if (tag % 2 == 0)
            return QP_FAIL(err, QP_ERR_UNSUPPORTED, "the file needs section %llu, which this quadpress does not know",
                           (unsigned long long)tag);
    }
    if (out->diagonal == 0) return damaged(err, "it states no error bound");
    return out->parts.count ? QP_OK : damaged(err, "it has no parts");
}
