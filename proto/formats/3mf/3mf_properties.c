/* 3MF's property groups. Base materials and textures become materials; colours and texture coordinates, channels. */
#include "proto/formats/3mf/3mf_reader.h"
#include "proto/formats/obj/mtl.h"
#include "proto/formats/wrapping/side_files.h"

enum { MOST_LAYERS = 64 };

/* ---- Groups ---- */

static qp_3mf_group *open_group(const qp_3mf_properties *p) {
    return &p->groups.items[p->groups.count - 1];
}

qp_status qp_3mf_group_start(void *reader, const qp_xml_element *element) {
    qp_3mf_properties *p = reader;
    const qp_3mf_group group = {.first = (uint32_t)p->entries.count, .material = QP_NONE};
    const bool done = qp_name_map_put(&p->by_id, qp_xml_attribute(element, "id"), (uint32_t)p->groups.count) &&
                      QP_PUSH(&p->groups, group);
    return done ? QP_OK : QP_FAIL_MEMORY(element->in->err);
}

uint32_t qp_3mf_find_group(const qp_3mf_properties *p, qp_span id) {
    const uint32_t group = qp_name_map_get(&p->by_id, id);
    if (group == QP_NONE) p->builder->extras |= QP_EXTRA_MATERIALS;
    return group;
}

/* NULL, with a note of the loss, if there is no such entry. */
static qp_3mf_property *find_entry(const qp_3mf_properties *p, uint32_t group, int64_t number) {
    if (group != QP_NONE && p->entries.items && number >= 0 && number < p->groups.items[group].count)
        return &p->entries.items[p->groups.items[group].first + number];
    p->builder->extras |= QP_EXTRA_MATERIALS;
    return NULL;
}

static qp_status add_entry(qp_3mf_properties *p, qp_3mf_property entry) {
    const qp_input *in = p->builder->in;
    if (p->entries.count == QP_MAX_VERTICES)
        return QP_REFUSE_AT(in, in->at, QP_ERR_LIMIT, "more properties than the limit of %u", QP_MAX_VERTICES);
    open_group(p)->count++;
    return QP_PUSH(&p->entries, entry) ? QP_OK : QP_FAIL_MEMORY(in->err);
}

/* #RRGGBB or #RRGGBBAA. Anything else is noted as a loss. */
static bool parse_colour(const qp_3mf_properties *p, qp_span text, double colour[4]) {
    const size_t size = qp_span_size(text);
    bool is_valid = (size == 7 || size == 9) && *text.at == '#';
    colour[3] = 1.0;
    for (size_t k = 0; is_valid && k < size / 2; k++) {
        const int byte = qp_hex_byte(text.at + 1 + 2 * k);
        colour[k] = byte / 255.0;
        is_valid = byte >= 0;
    }
    if (!is_valid) p->builder->extras |= QP_EXTRA_COLOURS;
    return is_valid;
}

qp_status qp_3mf_base(void *reader, const qp_xml_element *element) {
    qp_3mf_properties *p = reader;
    qp_3mf_property entry = {0};
    double colour[4] = {0};
    QP_TRY(qp_mtl_add(p->builder, qp_xml_attribute(element, "name"), &entry.material));
    if (parse_colour(p, qp_xml_attribute(element, "displaycolor"), colour))
        QP_TRY(qp_mtl_define_colour(p->builder, entry.material, colour));
    return add_entry(p, entry);
}

qp_status qp_3mf_color(void *reader, const qp_xml_element *element) {
    qp_3mf_properties *p = reader;
    qp_3mf_property entry = {.material = QP_NONE};
    entry.has_colour = parse_colour(p, qp_xml_attribute(element, "color"), entry.colour);
    p->has_alpha |= entry.has_colour && entry.colour[3] < 1.0;
    return add_entry(p, entry);
}

static qp_status embed_texture(const qp_3mf_properties *p, qp_archive_entry *image, uint32_t material) {
    qp_bytes content = {0};
    qp_status status =
        image->is_used ? QP_OK : qp_archive_read(p->package->archive, image, &content, p->builder->in->err);
    if (status == QP_OK) status = qp_mtl_embed(p->builder, qp_span_of(image->path), qp_span_of_bytes(&content));
    qp_free(content.items);
    QP_TRY(status);
    return qp_mtl_define_texture(p->builder, material, qp_span_of(image->path));
}

qp_status qp_3mf_texture2d(void *reader, const qp_xml_element *element) {
    qp_3mf_properties *p = reader;
    const qp_span path = qp_xml_attribute(element, "path");
    QP_TRY(qp_3mf_group_start(p, element));
    QP_TRY(qp_mtl_add(p->builder, qp_path_name(path), &open_group(p)->material));
    static const char *const STYLES[] = {"tilestyleu", "tilestylev"};
    for (size_t k = 0; k < 2; k++) {
        const qp_span style = qp_xml_attribute(element, STYLES[k]);
        if (style.at < style.end && !qp_span_is(style, "wrap")) p->builder->extras |= QP_EXTRA_MATERIAL_DETAIL;
    }
    qp_archive_entry *image = NULL;
    QP_TRY(qp_3mf_package_find(p->package, p->part, path, &image, element->in->err));
    if (image) return embed_texture(p, image, open_group(p)->material);
    p->builder->extras |= QP_EXTRA_MATERIALS;
    return QP_OK;
}

qp_status qp_3mf_texture2dgroup(void *reader, const qp_xml_element *element) {
    qp_3mf_properties *p = reader;
    const uint32_t texture = qp_3mf_find_group(p, qp_xml_attribute(element, "texid"));
    QP_TRY(qp_3mf_group_start(p, element));
    if (texture != QP_NONE) open_group(p)->material = p->groups.items[texture].material;
    return QP_OK;
}

qp_status qp_3mf_tex2coord(void *reader, const qp_xml_element *element) {
    qp_3mf_properties *p = reader;
    qp_3mf_property entry = {.material = open_group(p)->material, .has_uv = true};
    QP_TRY(qp_xml_numbers(element->in, qp_xml_attribute(element, "u"), "u", &entry.uv[0], 1));
    QP_TRY(qp_xml_numbers(element->in, qp_xml_attribute(element, "v"), "v", &entry.uv[1], 1));
    return add_entry(p, entry);
}

qp_status qp_3mf_multiproperties(void *reader, const qp_xml_element *element) {
    qp_3mf_properties *p = reader;
    p->layers.count = 0;
    for (qp_input ids = qp_input_over(qp_xml_attribute(element, "pids")); qp_input_more(&ids);) {
        if (p->layers.count == MOST_LAYERS)
            return QP_REFUSE_AT(element->in, element->in->at, QP_ERR_LIMIT,
                                "more layers of properties than the limit of %d", MOST_LAYERS);
        const uint32_t group = qp_3mf_find_group(p, qp_input_word(&ids));
        if (!QP_PUSH(&p->layers, group)) return QP_FAIL_MEMORY(element->in->err);
    }
    return qp_3mf_group_start(p, element);
}

/* Layers are not blended: the topmost material, colour and texture each hold. */
static void lay_over(const qp_3mf_properties *p, qp_3mf_property *entry, const qp_3mf_property *layer) {
    if ((entry->material != QP_NONE && layer->material != QP_NONE) || (entry->has_colour && layer->has_colour))
        p->builder->extras |= QP_EXTRA_MATERIAL_DETAIL;
    if (layer->material != QP_NONE) entry->material = layer->material;
    if (layer->has_colour) memcpy(entry->colour, layer->colour, sizeof entry->colour);
    if (layer->has_uv) memcpy(entry->uv, layer->uv, sizeof entry->uv);
    entry->has_colour |= layer->has_colour;
    entry->has_uv |= layer->has_uv;
}

qp_status qp_3mf_multi(void *reader, const qp_xml_element *element) {
    qp_3mf_properties *p = reader;
    qp_3mf_property entry = {.material = QP_NONE};
    qp_input numbers = qp_input_over(qp_xml_attribute(element, "pindices"));
    for (size_t i = 0; i < p->layers.count; i++) {
        int64_t number = 0;
        if (qp_input_more(&numbers)) QP_TRY(qp_xml_integer(element->in, qp_input_word(&numbers), "pindices", &number));
        const qp_3mf_property *layer = find_entry(p, p->layers.items[i], number);
        if (layer) lay_over(p, &entry, layer);
    }
    return add_entry(p, entry);
}

/* ---- Triangles ---- */

/* Adds the entry's values to the shape's channels, once. */
static qp_status bring_into_shape(qp_3mf_properties *p, qp_3mf_property *entry) {
    const uint32_t shape = (uint32_t)p->builder->scene.shapes.count + 1;
    if (entry->shape == shape) return QP_OK;
    entry->shape = shape;
    if (entry->has_colour) {
        if (!p->colours) p->colours = qp_builder_channel(p->builder, QP_CHANNEL_COLOUR, p->has_alpha ? 4 : 3, false);
        entry->colour_number = qp_channel_size(p->colours);
        QP_TRY(qp_builder_value(p->builder, p->colours, entry->colour));
    }
    if (!entry->has_uv) return QP_OK;
    if (!p->uvs) p->uvs = qp_builder_channel(p->builder, QP_CHANNEL_UV, 2, false);
    entry->uv_number = qp_channel_size(p->uvs);
    return qp_builder_value(p->builder, p->uvs, entry->uv);
}

qp_status qp_3mf_dress(qp_3mf_properties *p, uint32_t group, const int64_t entries[3]) {
    uint32_t material = QP_NONE;
    uint32_t colours[3] = {0};
    uint32_t uvs[3] = {0};
    unsigned with_colour = 0;
    unsigned with_uv = 0;
    for (size_t k = 0; k < 3 && group != QP_NONE; k++) {
        qp_3mf_property *entry = find_entry(p, group, entries[k]);
        if (!entry) break;
        QP_TRY(bring_into_shape(p, entry));
        if (k == 0) material = entry->material;
        if (entry->has_colour) colours[with_colour++] = entry->colour_number;
        if (entry->has_uv) uvs[with_uv++] = entry->uv_number;
    }
    if (with_colour == 3) QP_TRY(qp_builder_corner_values(p->builder, p->colours, colours, 1));
    if (with_uv == 3) QP_TRY(qp_builder_corner_values(p->builder, p->uvs, uvs, 1));
    return qp_builder_label(p->builder, (qp_label){.material = material});
}

void qp_3mf_properties_release(qp_3mf_properties *p) {
    qp_name_map_release(&p->by_id);
    qp_free(p->groups.items);
    qp_free(p->entries.items);
    qp_free(p->layers.items);
}
