/* Each glTF mesh becomes a shape. Primitives that share an accessor share its vertices or values. */
#include "proto/formats/gltf/gltf_reader.h"

enum { MODE_TRIANGLES = 4, MODE_STRIP = 5, MODE_FAN = 6 };

/* The attributes that are kept, each in a slot of its own. */
enum { UV_SETS = 8, COLOUR_SETS = 3, FIRST_COLOUR_SLOT = UV_SETS, NORMAL_SLOT = UV_SETS + COLOUR_SETS, POSITION_SLOT };
_Static_assert(POSITION_SLOT <= QP_MOST_CHANNELS, "each slot before it needs a channel");
static const char *const SLOT_NAMES[] = {"TEXCOORD_0", "TEXCOORD_1", "TEXCOORD_2", "TEXCOORD_3", "TEXCOORD_4",
                                         "TEXCOORD_5", "TEXCOORD_6", "TEXCOORD_7", "COLOR_0",    "COLOR_1",
                                         "COLOR_2",    "NORMAL",     "POSITION"};

/* Where an accessor's elements went. */
typedef struct loaded {
    size_t mesh_number; /* from 1 */
    unsigned slot;
    uint32_t first, count;
} loaded;

typedef struct mesh_reader {
    qp_gltf_reader *r;
    loaded *accessors;
    qp_gltf_values values;
    size_t mesh_number;
    qp_channel *channels[POSITION_SLOT];
} mesh_reader;

static unsigned loss_of_attribute(const char *name) {
    static const struct {
        const char *prefix;
        qp_extra extra;
    } OTHERS[] = {{"texcoord_", QP_EXTRA_UVS},
                  {"color_", QP_EXTRA_COLOURS},
                  {"tangent", QP_EXTRA_TANGENTS},
                  {"joints_", QP_EXTRA_SKINS},
                  {"weights_", QP_EXTRA_SKINS}};
    for (size_t slot = 0; slot <= POSITION_SLOT; slot++)
        if (strcmp(name, SLOT_NAMES[slot]) == 0) return 0;
    for (size_t i = 0; i < sizeof OTHERS / sizeof *OTHERS; i++)
        if (qp_span_starts_with(qp_span_of(name), OTHERS[i].prefix)) return OTHERS[i].extra;
    return QP_EXTRA_ATTRIBUTES;
}

static void note_losses(qp_builder *builder, const json_t *primitive) {
    json_t *attributes = json_object_get(primitive, "attributes");
    for (void *at = json_object_iter(attributes); at; at = json_object_iter_next(attributes, at))
        builder->extras |= loss_of_attribute(json_object_iter_key(at));
    if (json_array_size(json_object_get(primitive, "targets")) > 0) builder->extras |= QP_EXTRA_MORPH_TARGETS;
    if (json_object_get(primitive, "extras")) builder->extras |= QP_EXTRA_PROPERTIES;
}

/* The width of the widest accessor that any primitive has in the slot, or 0. */
static unsigned slot_width(const qp_gltf_reader *r, const json_t *primitives, unsigned slot) {
    unsigned width = 0;
    for (size_t p = 0; p < json_array_size(primitives); p++) {
        const json_t *index =
            json_object_get(json_object_get(json_array_get(primitives, p), "attributes"), SLOT_NAMES[slot]);
        if (!index) continue;
        if (slot < FIRST_COLOUR_SLOT) return 2;
        const json_t *accessor = qp_gltf_element(json_object_get(r->root, "accessors"), index);
        const char *type = json_string_value(json_object_get(accessor, "type"));
        if (slot != NORMAL_SLOT && type && strcmp(type, "VEC4") == 0) return 4;
        width = 3;
    }
    return width;
}

static void add_channels(mesh_reader *m, const json_t *primitives) {
    for (unsigned slot = 0; slot < POSITION_SLOT; slot++) {
        const unsigned width = slot_width(m->r, primitives, slot);
        const qp_channel_kind kind = slot < FIRST_COLOUR_SLOT ? QP_CHANNEL_UV
                                     : slot < NORMAL_SLOT     ? QP_CHANNEL_COLOUR
                                                              : QP_CHANNEL_NORMAL;
        m->channels[slot] = width > 0 ? qp_builder_channel(m->r->builder, kind, width, false) : NULL;
    }
}

static qp_status add_element(const mesh_reader *m, qp_channel *channel, const double *element) {
    if (!channel) return qp_builder_vertex(m->r->builder, &(qp_point){{element[0], element[1], element[2]}});
    double value[QP_MOST_CHANNEL_WIDTH] = {1, 1, 1, 1};
    memcpy(value, element, m->values.width * sizeof *element);
    if (channel->kind == QP_CHANNEL_UV) {
        value[1] = 0.0 - value[1];
        m->r->builder->outline->uvs_from_top = true;
    }
    return qp_builder_value(m->r->builder, channel, value);
}

static qp_status load_attribute(mesh_reader *m, const json_t *index, unsigned slot, loaded *out) {
    uint32_t number = 0;
    QP_TRY(qp_gltf_index(m->r, "accessors", index, &number));
    *out = m->accessors[number];
    if (out->mesh_number == m->mesh_number && out->slot == slot) return QP_OK;
    qp_channel *channel = slot == POSITION_SLOT ? NULL : m->channels[slot];
    const unsigned width = channel ? channel->width : 3;
    QP_TRY(qp_gltf_accessor(m->r, index, width < 3 ? width : 3, width, &m->values));
    const size_t first = channel ? qp_channel_size(channel) : m->r->builder->shape.mesh.points.count;
    for (size_t i = 0; i < m->values.count; i++)
        QP_TRY(add_element(m, channel, m->values.numbers.items + i * m->values.width));
    *out = m->accessors[number] = (loaded){m->mesh_number, slot, (uint32_t)first, (uint32_t)m->values.count};
    return QP_OK;
}

static qp_status add_corner(const mesh_reader *m, const json_t *indices, loaded vertices, size_t i) {
    const double index = indices ? m->values.numbers.items[i] : (double)i;
    if (!(index >= 0.0 && index < vertices.count))
        return QP_REFUSE(m->r->in, "mesh %zu: vertex index %.0f is out of range: there are %u vertices",
                         m->mesh_number - 1, index, vertices.count);
    return qp_builder_corner(m->r->builder, vertices.first + (uint32_t)index);
}

static qp_status add_triangles(mesh_reader *m, const json_t *indices, size_t mode, loaded vertices) {
    qp_builder *builder = m->r->builder;
    if (indices) QP_TRY(qp_gltf_accessor(m->r, indices, 1, 1, &m->values));
    const size_t count = indices ? m->values.count : vertices.count;
    if (!indices) QP_TRY(qp_gltf_spend(m->r, count));
    if (mode == MODE_STRIP) {
        for (size_t i = 0; i < count; i++) QP_TRY(add_corner(m, indices, vertices, i));
        return qp_builder_end_strip(builder);
    }
    if (mode == MODE_TRIANGLES && count % 3 != 0) builder->extras |= QP_EXTRA_LINES;
    for (size_t last = 2; last < count; last += mode == MODE_FAN ? 1 : 3) {
        QP_TRY(add_corner(m, indices, vertices, mode == MODE_FAN ? 0 : last - 2));
        QP_TRY(add_corner(m, indices, vertices, last - 1));
        QP_TRY(add_corner(m, indices, vertices, last));
        QP_TRY(qp_builder_end_polygon(builder));
    }
    return QP_OK;
}

static qp_status add_values(mesh_reader *m, const json_t *index, unsigned slot, loaded vertices,
                            size_t first_triangle) {
    loaded values;
    QP_TRY(load_attribute(m, index, slot, &values));
    if (values.count < vertices.count)
        return QP_REFUSE(m->r->in, "mesh %zu: %s has %u values for %u vertices", m->mesh_number - 1, SLOT_NAMES[slot],
                         values.count, vertices.count);
    const qp_triangles *triangles = &m->r->builder->shape.mesh.triangles;
    qp_channel *channel = m->channels[slot];
    QP_TRY(qp_builder_index_from(m->r->builder, channel, first_triangle, triangles->count - first_triangle));
    for (size_t t = first_triangle; t < triangles->count; t++)
        for (size_t k = 0; k < 3; k++)
            channel->index.items[channel->index.count++] = triangles->items[t].v[k] - vertices.first + values.first;
    return QP_OK;
}

static qp_status read_primitive(mesh_reader *m, const json_t *primitive) {
    qp_builder *builder = m->r->builder;
    const json_t *attributes = json_object_get(primitive, "attributes");
    const json_t *positions = json_object_get(attributes, SLOT_NAMES[POSITION_SLOT]);
    const json_t *material = json_object_get(primitive, "material");
    size_t mode = MODE_TRIANGLES;
    QP_TRY(qp_gltf_size(m->r, primitive, "mode", &mode));
    if (mode > MODE_FAN) return QP_REFUSE(m->r->in, "mesh %zu: there is no mode %zu", m->mesh_number - 1, mode);
    if (mode < MODE_TRIANGLES || !positions) {
        builder->extras |= positions ? QP_EXTRA_LINES : QP_EXTRA_ATTRIBUTES;
        return QP_OK;
    }
    note_losses(builder, primitive);
    qp_label label = {.material = QP_NONE};
    if (material) QP_TRY(qp_gltf_index(m->r, "materials", material, &label.material));
    QP_TRY(qp_builder_label(builder, label));
    const size_t first_triangle = builder->shape.mesh.triangles.count;
    loaded vertices;
    QP_TRY(load_attribute(m, positions, POSITION_SLOT, &vertices));
    QP_TRY(add_triangles(m, json_object_get(primitive, "indices"), mode, vertices));
    for (unsigned slot = 0; slot < POSITION_SLOT; slot++) {
        const json_t *index = json_object_get(attributes, SLOT_NAMES[slot]);
        if (index && m->channels[slot]) QP_TRY(add_values(m, index, slot, vertices, first_triangle));
    }
    return QP_OK;
}

static qp_status read_mesh(mesh_reader *m, const json_t *mesh) {
    const json_t *primitives = json_object_get(mesh, "primitives");
    qp_caption caption;
    m->mesh_number++;
    QP_TRY(qp_gltf_spend(m->r, sizeof(qp_shape) / sizeof(double)));
    QP_TRY(qp_gltf_caption(m->r, mesh, &caption));
    add_channels(m, primitives);
    for (size_t p = 0; p < json_array_size(primitives); p++) QP_TRY(read_primitive(m, json_array_get(primitives, p)));
    return qp_builder_end_shape(m->r->builder, caption);
}

qp_status qp_gltf_read_meshes(qp_gltf_reader *r) {
    const json_t *meshes = json_object_get(r->root, "meshes");
    mesh_reader m = {
        .r = r, .accessors = qp_calloc(json_array_size(json_object_get(r->root, "accessors")) + 1, sizeof(loaded))};
    if (!m.accessors) return QP_FAIL_MEMORY(r->in->err);
    qp_status status = QP_OK;
    for (size_t i = 0; i < json_array_size(meshes) && status == QP_OK; i++)
        status = read_mesh(&m, json_array_get(meshes, i));
    qp_free(m.accessors);
    qp_free(m.values.numbers.items);
    return status;
}
