#include "proto/formats/assimp/imported_shapes.h"

#include "core/mesh/point.h"
#include "proto/formats/reading/polygon_holes.h"

enum { KINDS = 3 };

typedef struct shape_maker {
    qp_shape_joiner *joiner;
    qp_builder *builder;
    qp_arena arena;
    qp_map by_position;
    qp_channel *sets[KINDS][QP_MOST_CHANNELS];
    /* Of the mesh being added: */
    const qp_imported_mesh *mesh;
    uint32_t *vertex_of;
    qp_channel *channels[QP_MOST_CHANNELS]; /* NULL for one that the shape has no room for */
    uint32_t first_values[QP_MOST_CHANNELS];
    /* Of the face being added: */
    qp_indices corners, values;
    qp_rings rings;
} shape_maker;

/* ---- Vertices and values ---- */

static qp_point position_of(const qp_imported_mesh *mesh, size_t vertex) {
    return (qp_point){{qp_float_at(mesh->positions, 3 * vertex), qp_float_at(mesh->positions, 3 * vertex + 1),
                       qp_float_at(mesh->positions, 3 * vertex + 2)}};
}

/* Two positions with one key stay apart, which costs only a vertex. */
static qp_status weld_vertex(shape_maker *m, size_t vertex) {
    const qp_point point = position_of(m->mesh, vertex);
    uint64_t key = 0;
    for (size_t k = 0; k < 3; k++) key = qp_hash(key ^ qp_word_at(m->mesh->positions, 3 * vertex + k));
    const qp_mesh *joined = &m->builder->shape.mesh;
    m->vertex_of[vertex] = qp_map_get(&m->by_position, key);
    if (m->vertex_of[vertex] != QP_NONE && qp_same_point(&joined->points.items[m->vertex_of[vertex]], &point))
        return QP_OK;
    m->vertex_of[vertex] = (uint32_t)joined->points.count;
    qp_map_put(&m->by_position, key, m->vertex_of[vertex]);
    return qp_builder_vertex(m->builder, &point);
}

static qp_status add_values(shape_maker *m) {
    unsigned sets[KINDS] = {0};
    for (unsigned c = 0; c < m->mesh->channel_count; c++) {
        const qp_imported_channel *source = &m->mesh->channels[c];
        const unsigned width = qp_imported_width(source->kind);
        m->channels[c] = m->sets[source->kind][sets[source->kind]++];
        if (!m->channels[c]) continue;
        m->first_values[c] = qp_channel_size(m->channels[c]);
        for (size_t i = 0; i < source->values.count; i += width) {
            double value[QP_MOST_CHANNEL_WIDTH];
            for (size_t k = 0; k < width; k++) value[k] = qp_float_at(source->values, i + k);
            QP_TRY(qp_builder_value(m->builder, m->channels[c], value));
        }
    }
    return QP_OK;
}

static bool has_alpha(const qp_imported_channel *channel) {
    for (size_t i = 3; channel->kind == QP_CHANNEL_COLOUR && i < channel->values.count; i += 4)
        if (qp_float_at(channel->values, i) != 1.0) return true;
    return false;
}

/* Adds the sets that the mesh has and the shape lacks, before any has a value. */
static void add_channels(shape_maker *m, const qp_imported_mesh *mesh) {
    unsigned sets[KINDS] = {0};
    for (unsigned c = 0; c < mesh->channel_count; c++) {
        const qp_channel_kind kind = mesh->channels[c].kind;
        qp_channel **channel = &m->sets[kind][sets[kind]++];
        if (!*channel && m->builder->shape.channel_count < QP_MOST_CHANNELS)
            *channel = qp_builder_channel(m->builder, kind, kind == QP_CHANNEL_UV ? 2 : 3, false);
        if (!*channel)
            m->builder->extras |= QP_EXTRA_ATTRIBUTES;
        else if (has_alpha(&mesh->channels[c]))
            (*channel)->width = 4;
    }
}

/* ---- Faces ---- */

typedef struct face_cursor {
    size_t face, corner;
} face_cursor;

static qp_status take_ring(shape_maker *m, face_cursor *at) {
    const uint32_t size = qp_word_at(m->mesh->sizes, at->face++);
    const size_t total = m->corners.count + size;
    if (!QP_RESERVE(&m->corners, total) || !QP_PUSH(&m->rings.sizes, size)) return QP_FAIL_MEMORY(m->builder->in->err);
    while (m->corners.count < total) m->corners.items[m->corners.count++] = qp_word_at(m->mesh->corners, at->corner++);
    return QP_OK;
}

static bool take_hole_mark(const shape_maker *m, face_cursor *at) {
    const qp_imported_mesh *mesh = m->mesh;
    if (at->face + 1 >= mesh->sizes.count || qp_word_at(mesh->sizes, at->face) != QP_HOLE_MARK_CORNERS) return false;
    for (size_t k = 1; k < QP_HOLE_MARK_CORNERS; k++)
        if (m->vertex_of[qp_word_at(mesh->corners, at->corner + k)] !=
            m->vertex_of[qp_word_at(mesh->corners, at->corner)])
            return false;
    *at = (face_cursor){at->face + 1, at->corner + QP_HOLE_MARK_CORNERS};
    return true;
}

/* Turns the corners of an outline and its holes into those of one polygon. */
static qp_status join_holes(shape_maker *m) {
    const qp_input *in = m->builder->in;
    m->rings.points.count = 0;
    for (size_t i = 0; i < m->corners.count; i++)
        if (!QP_PUSH(&m->rings.points, position_of(m->mesh, m->corners.items[i]))) return QP_FAIL_MEMORY(in->err);
    const qp_status status = qp_polygon_join_holes(&m->rings, &m->joiner->hole_steps_left, &m->values);
    if (status == QP_ERR_MEMORY) return QP_FAIL_MEMORY(in->err);
    if (status == QP_ERR_LIMIT)
        return QP_REFUSE_AT(in, NULL, status, "faces have too many holes for the work limit; export triangles");
    if (status != QP_OK) return QP_REFUSE(in, "a hole does not lie inside its face");
    for (size_t i = 0; i < m->values.count; i++) m->values.items[i] = m->corners.items[m->values.items[i]];
    const qp_indices joined = m->values;
    m->values = m->corners;
    m->corners = joined;
    return QP_OK;
}

static qp_status add_face(shape_maker *m, face_cursor *at) {
    m->corners.count = m->rings.sizes.count = 0;
    QP_TRY(take_ring(m, at));
    while (m->joiner->marks_holes && take_hole_mark(m, at)) QP_TRY(take_ring(m, at));
    if (m->rings.sizes.count > 1) QP_TRY(join_holes(m));
    const size_t count = m->corners.count;
    if (!QP_RESERVE(&m->values, count)) return QP_FAIL_MEMORY(m->builder->in->err);
    for (size_t i = 0; i < count; i++) QP_TRY(qp_builder_corner(m->builder, m->vertex_of[m->corners.items[i]]));
    for (unsigned c = 0; c < m->mesh->channel_count; c++) {
        if (!m->channels[c]) continue;
        for (size_t i = 0; i < count; i++) m->values.items[i] = m->first_values[c] + m->corners.items[i];
        QP_TRY(qp_builder_corner_values(m->builder, m->channels[c], m->values.items, 1));
    }
    return qp_builder_end_polygon(m->builder);
}

static qp_status add_mesh(shape_maker *m, const qp_imported_mesh *mesh) {
    const uint32_t material = mesh->material == QP_NONE ? QP_NONE : m->joiner->materials[mesh->material];
    m->mesh = mesh;
    for (size_t vertex = 0; vertex < mesh->positions.count / 3; vertex++) QP_TRY(weld_vertex(m, vertex));
    QP_TRY(add_values(m));
    QP_TRY(qp_builder_label(m->builder, (qp_label){.material = material}));
    for (face_cursor at = {0}; at.face < mesh->sizes.count;) QP_TRY(add_face(m, &at));
    return QP_OK;
}

static qp_status add_meshes(shape_maker *m, qp_words list) {
    const qp_imported_mesh *meshes = m->joiner->imported->meshes.items;
    size_t vertices = 0;
    for (size_t i = 0; i < list.count; i++) {
        vertices += meshes[qp_word_at(list, i)].positions.count / 3;
        add_channels(m, &meshes[qp_word_at(list, i)]);
    }
    m->vertex_of = QP_ALLOC(&m->arena, uint32_t, vertices + 1);
    if (!m->vertex_of || !qp_map_init(&m->by_position, vertices, &m->arena)) return QP_FAIL_MEMORY(m->builder->in->err);
    for (size_t i = 0; i < list.count; i++) QP_TRY(add_mesh(m, &meshes[qp_word_at(list, i)]));
    return QP_OK;
}

qp_status qp_imported_add_shape(qp_shape_joiner *joiner, qp_words meshes, qp_caption caption) {
    shape_maker m = {.joiner = joiner, .builder = joiner->builder};
    const qp_status status = add_meshes(&m, meshes);
    qp_arena_release(&m.arena);
    qp_free(m.corners.items);
    qp_free(m.values.items);
    qp_free(m.rings.points.items);
    qp_free(m.rings.sizes.items);
    return status == QP_OK ? qp_builder_end_shape(joiner->builder, caption) : status;
}
