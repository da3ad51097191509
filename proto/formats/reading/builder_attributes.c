/* The builder's channels and labels. */
#include "proto/formats/reading/builder.h"

static const unsigned LOSS_OF_KIND[] = {
    [QP_CHANNEL_UV] = QP_EXTRA_UVS, [QP_CHANNEL_COLOUR] = QP_EXTRA_COLOURS, [QP_CHANNEL_NORMAL] = QP_EXTRA_NORMALS};

static bool pad(qp_indices *array, size_t count, uint32_t value) {
    if (!QP_RESERVE(array, count)) return false;
    while (array->count < count) array->items[array->count++] = value;
    return true;
}

/* ---- Channels ---- */

qp_channel *qp_builder_channel(qp_builder *builder, qp_channel_kind kind, unsigned width, bool by_vertex) {
    builder->by_vertex[builder->shape.channel_count] = by_vertex;
    qp_channel *channel = &builder->shape.channels[builder->shape.channel_count++];
    *channel = (qp_channel){.kind = kind, .width = width};
    return channel;
}

qp_status qp_builder_value(const qp_builder *builder, qp_channel *channel, const double *value) {
    if (channel->values.count >= (size_t)QP_MAX_VERTICES * channel->width)
        return QP_REFUSE_AT(builder->in, builder->in->at, QP_ERR_LIMIT, "more attribute values than the limit of %u",
                            QP_MAX_VERTICES);
    if (!QP_RESERVE(&channel->values, channel->values.count + channel->width)) return QP_FAIL_MEMORY(builder->in->err);
    memcpy(channel->values.items + channel->values.count, value, channel->width * sizeof *value);
    channel->values.count += channel->width;
    return QP_OK;
}

qp_status qp_builder_index_from(const qp_builder *builder, qp_channel *channel, size_t first, size_t count) {
    const bool has_room =
        pad(&channel->index, 3 * first, QP_NO_VALUE) && QP_RESERVE(&channel->index, 3 * (first + count));
    return has_room ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

qp_status qp_builder_corner_values(const qp_builder *builder, qp_channel *channel, const uint32_t *values,
                                   size_t step) {
    const size_t count = builder->corners.count;
    if (count < 3) return QP_OK;
    QP_TRY(qp_builder_index_from(builder, channel, builder->shape.mesh.triangles.count, count - 2));
    for (size_t i = 2; i < count; i++) {
        const uint32_t fan[3] = {values[0], values[(i - 1) * step], values[i * step]};
        memcpy(channel->index.items + channel->index.count, fan, sizeof fan);
        channel->index.count += 3;
    }
    return QP_OK;
}

qp_status qp_builder_face_value(const qp_builder *builder, qp_channel *channel, const double *value) {
    const size_t width = channel->width;
    const size_t count = channel->values.count;
    bool repeats = qp_channel_size(channel) > 0;
    for (size_t k = 0; repeats && k < width; k++) repeats = channel->values.items[count - width + k] == value[k];
    if (!repeats) QP_TRY(qp_builder_value(builder, channel, value));
    return qp_builder_corner_values(builder, channel, &(uint32_t){qp_channel_size(channel) - 1}, 0);
}

static bool is_sound(const qp_channel *channel, uint32_t index) {
    if ((size_t)index * channel->width >= channel->values.count) return false;
    for (size_t k = 0; k < channel->width; k++)
        if (!isfinite(channel->values.items[(size_t)index * channel->width + k])) return false;
    return true;
}

/* Takes the values from each face that has one missing or not finite. Returns whether any face keeps its own. */
static bool clear_broken_faces(qp_builder *builder, qp_channel *channel) {
    const qp_polygon_record *polygon = builder->polygons.items;
    bool is_used = false;
    for (size_t t = 0, left = builder->polygons.count; t < builder->shape.mesh.triangles.count;) {
        size_t triangles = 1;
        if (left > 0 && polygon->first_triangle == t) {
            triangles = polygon++->corner_count - 2;
            left--;
        }
        uint32_t *index = channel->index.items + 3 * t;
        t += triangles;
        if (index[0] == QP_NO_VALUE) continue;
        size_t sound = 0;
        while (sound < 3 * triangles && is_sound(channel, index[sound])) sound++;
        is_used |= sound == 3 * triangles;
        if (sound == 3 * triangles) continue;
        memset(index, 0xFF, 3 * triangles * sizeof *index);
        builder->extras |= LOSS_OF_KIND[channel->kind];
    }
    for (size_t i = 0; i < channel->values.count; i++)
        if (!isfinite(channel->values.items[i])) channel->values.items[i] = 0.0;
    return is_used;
}

static qp_status complete_indices(qp_builder *builder) {
    qp_shape *shape = &builder->shape;
    const size_t triangles = shape->mesh.triangles.count;
    for (unsigned c = 0; c < shape->channel_count; c++) {
        qp_channel *channel = &shape->channels[c];
        if (!builder->by_vertex[c] && channel->index.count == 0) continue;
        QP_TRY(qp_builder_index_from(builder, channel, triangles, 0));
        if (builder->by_vertex[c] && triangles > 0)
            memcpy(channel->index.items, shape->mesh.triangles.items, triangles * sizeof(qp_triangle));
    }
    return QP_OK;
}

qp_status qp_builder_settle_channels(qp_builder *builder) {
    QP_TRY(complete_indices(builder));
    qp_shape *shape = &builder->shape;
    unsigned kept = 0;
    for (unsigned c = 0; c < shape->channel_count; c++) {
        qp_channel channel = shape->channels[c];
        shape->channels[c] = (qp_channel){0};
        if (channel.index.count > 0 && clear_broken_faces(builder, &channel)) {
            shape->channels[kept++] = channel;
            continue;
        }
        if (channel.values.count > 0) builder->extras |= LOSS_OF_KIND[channel.kind];
        qp_free(channel.values.items);
        qp_free(channel.index.items);
    }
    shape->channel_count = kept;
    return QP_OK;
}

/* ---- Labels ---- */

qp_status qp_builder_name(qp_builder *builder, qp_span name, qp_text *out) {
    qp_outline *outline = builder->outline;
    if (!qp_outline_add_name(outline, name.at, qp_span_size(name), out)) return QP_FAIL_MEMORY(builder->in->err);
    const qp_text added = *out;
    if (added && !qp_name_map_meet(&builder->names, qp_outline_span(outline, added), out))
        return QP_FAIL_MEMORY(builder->in->err);
    if (*out != added) outline->text.count = added;
    return QP_OK;
}

qp_status qp_builder_material(qp_builder *builder, qp_span name, uint32_t *out) {
    qp_outline *outline = builder->outline;
    qp_material material = {0};
    QP_TRY(qp_builder_name(builder, name, &material.name));
    *out = (uint32_t)outline->materials.count;
    const bool done = qp_name_map_meet(&builder->materials, qp_outline_span(outline, material.name), out) &&
                      (*out < outline->materials.count || QP_PUSH(&outline->materials, material));
    return done ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

qp_status qp_builder_meet_library(qp_builder *builder, qp_span path, bool *is_new) {
    qp_text name;
    QP_TRY(qp_builder_name(builder, path, &name));
    const size_t known = qp_name_map_size(&builder->libraries);
    if (name && !qp_name_map_meet(&builder->libraries, qp_outline_span(builder->outline, name), &name))
        return QP_FAIL_MEMORY(builder->in->err);
    *is_new = qp_name_map_size(&builder->libraries) > known;
    return QP_OK;
}

qp_status qp_builder_label(qp_builder *builder, qp_label label) {
    qp_outline *outline = builder->outline;
    const qp_span key = {(const uint8_t *)&label, (const uint8_t *)(&label + 1)};
    if (outline->labels.count > 0 && memcmp(&outline->labels.items[builder->label], &label, sizeof label) == 0)
        return QP_OK;
    uint32_t row = (uint32_t)outline->labels.count;
    const bool done =
        qp_name_map_meet(&builder->labels, key, &row) &&
        (row < outline->labels.count || QP_PUSH(&outline->labels, label)) &&
        (row == builder->label || pad(&builder->shape.labels, builder->shape.mesh.triangles.count, builder->label));
    builder->label = row;
    return done ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

qp_status qp_builder_settle_labels(qp_builder *builder) {
    qp_indices *labels = &builder->shape.labels;
    if (labels->count == 0 && builder->label == 0) return QP_OK;
    if (!pad(labels, builder->shape.mesh.triangles.count, builder->label)) return QP_FAIL_MEMORY(builder->in->err);
    size_t zeros = 0;
    while (zeros < labels->count && labels->items[zeros] == 0) zeros++;
    if (zeros == labels->count) labels->count = 0;
    return QP_OK;
}
