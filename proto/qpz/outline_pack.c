#include <float.h>
#include <math.h>
#include <zstd.h>

#include "core/base/error.h"
#include "core/base/varint.h"
#include "proto/model/outline.h"
#include "proto/qpz/outline_layout.h"

/* The best level takes about half a second for this much. */
enum { LARGE_BODY = 1 << 20, BEST_LEVEL = 19, QUICK_LEVEL = 7 };

typedef struct packer {
    const qp_outline *outline;
    qp_bytes body;
    bool failed; /* memory ran out */
} packer;

static void put_number(packer *p, uint64_t value) {
    p->failed |= !qp_put_varint(&p->body, value);
}

static void put_signed(packer *p, int64_t value) {
    p->failed |= !qp_put_signed(&p->body, value);
}

/* An index that tends to follow the one before, or QP_NONE. */
static void put_reference(packer *p, uint32_t index, int64_t *expected) {
    if (index == QP_NONE) {
        put_signed(p, 0);
        return;
    }
    put_signed(p, index - *expected + (index >= *expected));
    *expected = (int64_t)index + 1;
}

/* Rows may share a long text, so a body that is past its limit stops growing by them. */
static void put_text(packer *p, qp_text text) {
    if (p->body.count > QP_MAX_OUTLINE_BYTES) return;
    const char *string = text ? qp_outline_text(p->outline, text) : "";
    p->failed |= !qp_bytes_append(&p->body, string, strlen(string) + 1);
}

static void put_caption(packer *p, qp_caption caption) {
    put_text(p, caption.name);
    put_text(p, caption.custom);
}

static uint64_t bits_of(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static void put_real(packer *p, double value) {
    const bool is_float = fabs(value) <= FLT_MAX && (double)(float)value == value;
    const double most_digits = is_float ? 0x1p20 : 0x1p48; /* beyond which the binary form is no longer */
    for (unsigned places = 0; places <= QP_MOST_PLACES; places++) {
        const double digits = round(value * qp_power_of_ten(places));
        if (fabs(digits) >= most_digits) break;
        if (bits_of((double)(int64_t)digits / qp_power_of_ten(places)) != bits_of(value)) continue;
        put_number(p, places);
        put_signed(p, (int64_t)digits);
        return;
    }
    const float single = is_float ? (float)value : 0.0F;
    uint32_t single_bits;
    memcpy(&single_bits, &single, sizeof single_bits);
    put_number(p, is_float ? QP_REAL_FLOAT : QP_REAL_DOUBLE);
    p->failed |= !qp_put_fixed(&p->body, is_float ? single_bits : bits_of(value), is_float ? 4 : 8);
}

static void put_pose(packer *p, const qp_pose *pose) {
    const qp_pose identity = qp_pose_identity(pose->is_matrix);
    unsigned changed = 0;
    for (unsigned i = 0; i < QP_POSE_VALUES; i++) changed |= (unsigned)(pose->v[i] != identity.v[i]) << i;
    put_number(p, changed << 1 | pose->is_matrix);
    for (unsigned i = 0; i < QP_POSE_VALUES; i++)
        if (changed >> i & 1) put_real(p, pose->v[i]);
}

static void put_shapes(packer *p, const qp_outline *o) {
    put_number(p, o->shapes.count);
    for (size_t s = 0; s < o->shapes.count; s++) put_caption(p, o->shapes.items ? o->shapes.items[s] : (qp_caption){0});
}

static void put_nodes(packer *p, const qp_outline *o) {
    put_number(p, o->nodes.count);
    int64_t next_shape = 0;
    for (size_t n = 0; n < o->nodes.count; n++) {
        const qp_node *node = &o->nodes.items[n];
        put_caption(p, node->caption);
        put_number(p, node->parent == QP_NONE ? 0 : n - node->parent);
        put_reference(p, node->shape, &next_shape);
        put_pose(p, &node->pose);
        put_number(p, node->instance_count);
        for (size_t i = 0; i < node->instance_count; i++) put_pose(p, &o->instances.items[node->first_instance + i]);
    }
}

static void put_views(packer *p, const qp_outline *o) {
    put_number(p, o->views.count);
    int64_t next_root = 0;
    for (size_t v = 0; v < o->views.count; v++) {
        const qp_view *view = &o->views.items[v];
        put_caption(p, view->caption);
        put_number(p, view->root_count);
        for (size_t i = 0; i < view->root_count; i++)
            put_reference(p, o->roots.items[view->first_root + i], &next_root);
    }
    put_number(p, o->shown_view);
}

static void put_materials(packer *p, const qp_outline *o) {
    put_number(p, o->materials.count);
    for (size_t m = 0; m < o->materials.count; m++) {
        put_text(p, o->materials.items[m].name);
        put_text(p, o->materials.items[m].gltf);
        put_text(p, o->materials.items[m].mtl);
    }
}

static void put_labels(packer *p, const qp_outline *o) {
    put_number(p, o->labels.count);
    int64_t next_material = 0;
    for (size_t l = 0; l < o->labels.count; l++) {
        const qp_label *label = &o->labels.items[l];
        put_reference(p, label->material, &next_material);
        put_text(p, label->object);
        put_text(p, label->group);
        put_number(p, label->smoothing);
    }
}

static void put_images(packer *p, const qp_outline *o) {
    put_number(p, o->images.count);
    for (size_t i = 0; i < o->images.count; i++) {
        put_text(p, o->images.items[i].name);
        put_text(p, o->images.items[i].media_type);
        put_text(p, o->images.items[i].uri);
        put_number(p, o->images.items[i].size);
    }
}

static unsigned sections_of(const qp_outline *o) {
    const qp_caption first = o->shapes.items && o->shapes.count > 0 ? o->shapes.items[0] : (qp_caption){0};
    return (o->shapes.count != 1 || first.name || first.custom ? QP_SECTION_SHAPES : 0U) |
           (o->nodes.count > 0 ? QP_SECTION_NODES : 0U) | (o->views.count > 0 ? QP_SECTION_VIEWS : 0U) |
           (o->materials.count > 0 ? QP_SECTION_MATERIALS : 0U) | (o->labels.count > 0 ? QP_SECTION_LABELS : 0U) |
           (o->images.count > 0 ? QP_SECTION_IMAGES : 0U) | (o->gltf || o->missing_libraries ? QP_SECTION_TEXTS : 0U) |
           (o->uvs_from_top ? QP_UVS_FROM_TOP : 0U) |
           (o->frame.metres_per_unit > 0.0 || o->frame.up != QP_AXIS_NONE ? QP_SECTION_FRAME : 0U);
}

static void put_body(packer *p, unsigned sections) {
    const qp_outline *o = p->outline;
    put_number(p, sections);
    if (sections & QP_SECTION_SHAPES) put_shapes(p, o);
    if (sections & QP_SECTION_NODES) put_nodes(p, o);
    if (sections & QP_SECTION_VIEWS) put_views(p, o);
    if (sections & QP_SECTION_MATERIALS) put_materials(p, o);
    if (sections & QP_SECTION_LABELS) put_labels(p, o);
    if (sections & QP_SECTION_IMAGES) put_images(p, o);
    if (sections & QP_SECTION_TEXTS) {
        put_text(p, o->gltf);
        put_text(p, o->missing_libraries);
    }
    if (sections & QP_SECTION_FRAME) {
        put_real(p, o->frame.metres_per_unit);
        put_number(p, o->frame.up);
    }
}

static bool append_body(const qp_bytes *body, qp_bytes *out) {
    const size_t room = ZSTD_compressBound(body->count);
    uint8_t *frame = qp_malloc(room);
    if (!frame) return false;
    const size_t size =
        ZSTD_compress(frame, room, body->items, body->count, body->count < LARGE_BODY ? BEST_LEVEL : QUICK_LEVEL);
    const bool pays = size - QP_ZSTD_MAGIC_SIZE < body->count;
    const size_t stored = pays ? size - QP_ZSTD_MAGIC_SIZE : body->count;
    const bool done = !ZSTD_isError(size) && qp_put_varint(out, 2 * stored + pays) &&
                      qp_bytes_append(out, pays ? frame + QP_ZSTD_MAGIC_SIZE : body->items, stored);
    qp_free(frame);
    return done;
}

static bool is_within_limits(const qp_outline *o, size_t body_size) {
    const size_t counts[] = {o->shapes.count, o->nodes.count,  o->instances.count, o->views.count,
                             o->roots.count,  o->labels.count, o->materials.count, o->images.count};
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++)
        if (counts[i] > QP_MAX_OUTLINE_ROWS) return false;
    return body_size <= QP_MAX_OUTLINE_BYTES;
}

static qp_status pack_whole(const qp_outline *o, qp_bytes *out, qp_error *err) {
    const unsigned sections = sections_of(o);
    if (sections == 0) return QP_OK;
    packer p = {.outline = o};
    put_body(&p, sections);
    const bool fits = is_within_limits(o, p.body.count);
    bool done = !p.failed && fits && append_body(&p.body, out);
    qp_free(p.body.items);
    if (!fits)
        return QP_FAIL(err, QP_ERR_LIMIT, "names, nodes and materials are past the limits of %u of a kind and %u MiB",
                       QP_MAX_OUTLINE_ROWS, QP_MAX_OUTLINE_BYTES >> 20);
    for (size_t i = 0; done && i < o->images.count; i++) {
        const qp_image *image = &o->images.items[i];
        done = image->size == 0 || qp_bytes_append(out, o->image_bytes.items + image->offset, image->size);
    }
    return done ? QP_OK : QP_FAIL_MEMORY(err);
}

/* Copies, without captions, the nodes that show a shape and those above them that move it. */
static bool copy_placing_nodes(const qp_outline *o, const bool *shown, uint32_t *copy_of, qp_outline *bare) {
    for (size_t n = o->nodes.count; n-- > 0;) {
        const qp_node *node = &o->nodes.items[n];
        copy_of[n] |= shown[n] && node->shape != QP_NONE; /* for now: whether it is needed */
        if (node->parent != QP_NONE) copy_of[node->parent] |= copy_of[n];
    }
    for (size_t n = 0; n < o->nodes.count; n++) {
        if (!copy_of[n]) continue;
        qp_node node = o->nodes.items[n];
        node.caption = (qp_caption){0};
        if (node.parent != QP_NONE) node.parent = copy_of[node.parent];
        if (!shown[n]) node.shape = QP_NONE;
        const bool is_idle = node.shape == QP_NONE && qp_pose_is_identity(&node.pose);
        copy_of[n] = is_idle ? node.parent : (uint32_t)bare->nodes.count;
        if (!is_idle && !QP_PUSH(&bare->nodes, node)) return false;
    }
    return true;
}

static bool places_each_shape_unmoved(const qp_outline *o) {
    for (size_t n = 0; n < o->nodes.count; n++) {
        const qp_node *node = &o->nodes.items[n];
        if (node->shape != n || node->instance_count > 0 || !qp_pose_is_identity(&node->pose)) return false;
    }
    return o->nodes.count == o->shapes.count;
}

qp_status qp_outline_pack(const qp_outline *outline, bool geometry_only, qp_bytes *out, qp_error *err) {
    if (!geometry_only) return pack_whole(outline, out, err);
    qp_outline bare = {.shapes.count = outline->shapes.count, .instances = outline->instances, .frame = outline->frame};
    bool *shown = qp_outline_shown_nodes(outline);
    uint32_t *copy_of = qp_calloc(outline->nodes.count + 1, sizeof *copy_of);
    const bool copied = shown && copy_of && copy_placing_nodes(outline, shown, copy_of, &bare);
    if (places_each_shape_unmoved(&bare)) bare.nodes.count = 0;
    const qp_status status = copied ? pack_whole(&bare, out, err) : QP_ERR_MEMORY;
    qp_free(bare.nodes.items);
    qp_free(shown);
    qp_free(copy_of);
    if (!copied) return QP_FAIL_MEMORY(err);
    return status;
}
