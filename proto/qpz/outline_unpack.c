#include <math.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "core/base/error.h"
#include "core/base/varint.h"
#include "proto/model/outline.h"
#include "proto/qpz/outline_layout.h"

/* Rows are added as their bytes are read, so no count is taken on trust. */
typedef struct unpacker {
    qp_outline *outline;
    qp_cursor in;
    bool out_of_memory;
} unpacker;

static void require(unpacker *u, bool holds) {
    u->in.failed |= !holds;
}

static void require_memory(unpacker *u, bool granted) {
    u->out_of_memory |= !granted;
    require(u, granted);
}

static uint32_t get_up_to(unpacker *u, uint64_t most) {
    const uint64_t value = qp_get_varint(&u->in);
    require(u, value <= most);
    return u->in.failed ? 0 : (uint32_t)value;
}

/* How many rows follow the `so_far` of their kind. */
static uint32_t get_count(unpacker *u, size_t so_far) {
    return get_up_to(u, QP_MAX_OUTLINE_ROWS - so_far);
}

static uint32_t get_reference(unpacker *u, size_t count, int64_t *expected) {
    const int64_t code = qp_get_signed(&u->in);
    if (code == 0) return QP_NONE;
    const int64_t step = code - (code > 0);
    require(u, step >= -*expected && step < (int64_t)count - *expected);
    if (u->in.failed) return QP_NONE;
    *expected += step + 1;
    return (uint32_t)(*expected - 1);
}

static qp_text get_text(unpacker *u, bool is_utf8) {
    const uint8_t *end = u->in.left > 0 ? memchr(u->in.next, 0, u->in.left) : NULL;
    require(u, end != NULL);
    if (u->in.failed) return 0;
    const qp_cursor bytes = qp_get_span(&u->in, (uint64_t)(end - u->in.next) + 1);
    qp_text text;
    require_memory(u,
                   (is_utf8 ? qp_outline_add_name : qp_outline_add_bytes)(u->outline, bytes.next, bytes.left, &text));
    return text;
}

static qp_caption get_caption(unpacker *u) {
    const qp_text name = get_text(u, true);
    return (qp_caption){name, get_text(u, true)};
}

static double get_real(unpacker *u) {
    const uint32_t form = get_up_to(u, QP_REAL_DOUBLE);
    if (form <= QP_MOST_PLACES) return (double)qp_get_signed(&u->in) / qp_power_of_ten(form);
    const uint64_t bits = qp_get_fixed(&u->in, form == QP_REAL_FLOAT ? 4 : 8);
    const uint32_t single_bits = (uint32_t)bits;
    float single;
    double value;
    memcpy(&single, &single_bits, sizeof single);
    memcpy(&value, &bits, sizeof value);
    if (form == QP_REAL_FLOAT) value = single;
    require(u, isfinite(value));
    return value;
}

static qp_pose get_pose(unpacker *u) {
    const uint32_t bits = get_up_to(u, (2U << QP_POSE_VALUES) - 1);
    qp_pose pose = qp_pose_identity(bits & 1);
    for (unsigned i = 0; i < QP_POSE_VALUES; i++)
        if (bits >> (i + 1) & 1) pose.v[i] = get_real(u);
    return pose;
}

static void get_shapes(unpacker *u, qp_outline *o) {
    for (uint32_t left = get_count(u, 0); left > 0 && !u->in.failed; left--) {
        const qp_caption caption = get_caption(u);
        require_memory(u, QP_PUSH(&o->shapes, caption));
    }
}

static void get_instances(unpacker *u, qp_outline *o, qp_node *node) {
    node->first_instance = (uint32_t)o->instances.count;
    node->instance_count = get_count(u, o->instances.count);
    for (uint32_t i = 0; i < node->instance_count && !u->in.failed; i++) {
        const qp_pose pose = get_pose(u);
        require(u, !pose.is_matrix);
        require_memory(u, QP_PUSH(&o->instances, pose));
    }
}

static void get_nodes(unpacker *u, qp_outline *o) {
    const uint32_t count = get_count(u, 0);
    int64_t next_shape = 0;
    for (uint32_t n = 0; n < count && !u->in.failed; n++) {
        qp_node node = {.caption = get_caption(u)};
        const uint32_t back = get_up_to(u, n);
        node.parent = back > 0 ? n - back : QP_NONE;
        node.shape = get_reference(u, o->shapes.count, &next_shape);
        node.pose = get_pose(u);
        get_instances(u, o, &node);
        require_memory(u, QP_PUSH(&o->nodes, node));
    }
}

static void get_views(unpacker *u, qp_outline *o) {
    int64_t next_root = 0;
    for (uint32_t left = get_count(u, 0); left > 0 && !u->in.failed; left--) {
        qp_view view = {.caption = get_caption(u), .first_root = (uint32_t)o->roots.count};
        view.root_count = get_count(u, o->roots.count);
        for (uint32_t i = 0; i < view.root_count && !u->in.failed; i++) {
            const uint32_t root = get_reference(u, o->nodes.count, &next_root);
            require(u, root != QP_NONE && o->nodes.items[root].parent == QP_NONE);
            require_memory(u, QP_PUSH(&o->roots, root));
        }
        require_memory(u, QP_PUSH(&o->views, view));
    }
    o->shown_view = get_count(u, 0);
    require(u, o->shown_view < o->views.count);
}

static void get_materials(unpacker *u, qp_outline *o) {
    for (uint32_t left = get_count(u, 0); left > 0 && !u->in.failed; left--) {
        qp_material material = {.name = get_text(u, true)};
        material.gltf = get_text(u, true);
        material.mtl = get_text(u, false);
        require_memory(u, QP_PUSH(&o->materials, material));
    }
}

static void get_labels(unpacker *u, qp_outline *o) {
    int64_t next_material = 0;
    for (uint32_t left = get_count(u, 0); left > 0 && !u->in.failed; left--) {
        qp_label label = {.material = get_reference(u, o->materials.count, &next_material)};
        label.object = get_text(u, true);
        label.group = get_text(u, true);
        label.smoothing = get_up_to(u, UINT32_MAX);
        require_memory(u, QP_PUSH(&o->labels, label));
    }
}

static void get_images(unpacker *u, qp_outline *o, qp_cursor *after_body) {
    for (uint32_t left = get_count(u, 0); left > 0 && !u->in.failed; left--) {
        qp_image image = {.name = get_text(u, true), .offset = o->image_bytes.count};
        image.media_type = get_text(u, true);
        image.uri = get_text(u, true);
        const qp_cursor bytes = qp_get_span(after_body, qp_get_varint(&u->in));
        image.size = bytes.left;
        require(u, !bytes.failed);
        require_memory(u, qp_bytes_append(&o->image_bytes, bytes.next, bytes.left) && QP_PUSH(&o->images, image));
    }
}

static void get_body(unpacker *u, uint32_t sections, qp_cursor *after_body) {
    qp_outline *o = u->outline;
    if (sections & QP_SECTION_SHAPES)
        get_shapes(u, o);
    else
        require_memory(u, QP_PUSH(&o->shapes, (qp_caption){0}));
    if (sections & QP_SECTION_NODES) get_nodes(u, o);
    if (sections & QP_SECTION_VIEWS) get_views(u, o);
    if (sections & QP_SECTION_MATERIALS) get_materials(u, o);
    if (sections & QP_SECTION_LABELS) get_labels(u, o);
    if (sections & QP_SECTION_IMAGES) get_images(u, o, after_body);
    if (sections & QP_SECTION_TEXTS) {
        o->gltf = get_text(u, true);
        o->missing_libraries = get_text(u, false);
    }
    if (sections & QP_SECTION_FRAME) {
        o->frame.metres_per_unit = get_real(u);
        o->frame.up = (qp_axis)get_up_to(u, QP_AXIS_MINUS_Z);
        require(u, o->frame.metres_per_unit >= 0.0);
    }
    o->uvs_from_top = sections & QP_UVS_FROM_TOP;
    require(u, u->in.left == 0 && after_body->left == 0);
}

/* Feeds all of `piece` to the stream. Returns whether that ended the frame. */
static bool inflate_piece(unpacker *u, ZSTD_DStream *stream, ZSTD_inBuffer piece, qp_bytes *body) {
    while (!u->in.failed) {
        require_memory(u, QP_RESERVE(body, body->count + 1024));
        if (u->in.failed) break;
        ZSTD_outBuffer room = {body->items, body->capacity, body->count};
        const size_t hint = ZSTD_decompressStream(stream, &room, &piece);
        body->count = room.pos;
        require_memory(u, ZSTD_getErrorCode(hint) != ZSTD_error_memory_allocation);
        require(u, !ZSTD_isError(hint) && body->count <= QP_MAX_OUTLINE_BYTES);
        if (hint == 0) return piece.pos == piece.size;
        if (piece.pos == piece.size && room.pos < room.size) break;
    }
    return false;
}

/* Turns the cursor from a frame to its content, which is kept in `body`. */
static void inflate_body(unpacker *u, qp_bytes *body) {
    static const uint8_t MAGIC[QP_ZSTD_MAGIC_SIZE] = {0x28, 0xB5, 0x2F, 0xFD};
    ZSTD_DStream *stream = ZSTD_createDStream();
    require_memory(u, stream && !ZSTD_isError(ZSTD_DCtx_setParameter(stream, ZSTD_d_windowLogMax, QP_ZSTD_WINDOW_LOG)));
    (void)inflate_piece(u, stream, (ZSTD_inBuffer){MAGIC, sizeof MAGIC, 0}, body);
    require(u, inflate_piece(u, stream, (ZSTD_inBuffer){u->in.next, u->in.left, 0}, body));
    ZSTD_freeDStream(stream);
    u->in.next = body->items;
    u->in.left = body->count;
}

qp_status qp_outline_unpack(const uint8_t *packed, size_t size, qp_outline **out, qp_error *err) {
    *out = NULL;
    unpacker u = {.outline = qp_calloc(1, sizeof(qp_outline))};
    if (!u.outline) return QP_FAIL_MEMORY(err);
    qp_cursor whole = {packed, size, false};
    qp_bytes inflated = {0};
    if (size > 0) {
        const uint64_t head = qp_get_varint(&whole);
        u.in = qp_get_span(&whole, head / 2);
        if (head % 2) inflate_body(&u, &inflated);
    }
    get_body(&u, size > 0 ? get_up_to(&u, QP_SECTION_ALL) : 0, &whole);
    qp_free(inflated.items);
    if (!u.in.failed) {
        *out = u.outline;
        return QP_OK;
    }
    qp_outline_free(u.outline);
    if (u.out_of_memory) return QP_FAIL_MEMORY(err);
    return QP_FAIL(err, QP_ERR_BAD_INPUT, "the names, nodes and materials are damaged");
}
