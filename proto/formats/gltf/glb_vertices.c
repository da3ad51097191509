#include "proto/formats/gltf/glb_vertices.h"

#include <math.h>

#include "proto/io/bytes.h"

/* glTF wants unit normals. One that is as near as this is written as it is. */
#define LENGTH_SLACK 5e-4

json_int_t qp_glb_add_positions(qp_glb_writer *g, const qp_wedges *wedges, const qp_indices *chosen, qp_point origin) {
    json_int_t view;
    uint8_t *at = qp_glb_view(g, chosen->count * 3 * sizeof(float), 0, QP_GLB_VERTICES, &view);
    double least[3] = {INFINITY, INFINITY, INFINITY};
    double most[3] = {-INFINITY, -INFINITY, -INFINITY};
    for (size_t i = 0; at && i < chosen->count; i++) {
        const qp_point *point = qp_wedge_point(wedges, chosen->items[i]);
        for (size_t k = 0; k < 3; k++) {
            const float value = (float)(point->v[k] - origin.v[k]);
            if (value < least[k]) least[k] = value;
            if (value > most[k]) most[k] = value;
            at = qp_store_f32(at, value);
        }
    }
    const json_int_t index = qp_glb_accessor(g, view, QP_GLTF_FLOAT, 3, chosen->count);
    json_t *accessor = json_array_get(json_object_get(g->root, "accessors"), (size_t)index);
    qp_glb_set(g, accessor, "min", qp_glb_numbers(g, least, 3));
    qp_glb_set(g, accessor, "max", qp_glb_numbers(g, most, 3));
    return index;
}

/* Brings a value into glTF's conventions. Returns whether that lost nothing. */
static bool convert(const qp_glb_writer *g, const qp_channel *channel, const double *value, double *out) {
    memcpy(out, value, channel->width * sizeof *value);
    if (channel->kind == QP_CHANNEL_UV) {
        out[1] = (g->outline->uvs_from_top ? 0.0 : 1.0) - value[1];
        return true;
    }
    if (channel->kind == QP_CHANNEL_NORMAL) {
        const double length = hypot(hypot(value[0], value[1]), value[2]);
        if (fabs(length - 1.0) <= LENGTH_SLACK) return true;
        const bool has_direction = length > 0.0 && isfinite(length);
        for (size_t k = 0; k < 3; k++) out[k] = has_direction ? value[k] / length : k == 2;
        return has_direction && g->writing->model->rounding > 0.0;
    }
    bool is_in_range = true;
    for (size_t k = 0; k < channel->width; k++) {
        out[k] = fmin(fmax(value[k], 0.0), 1.0);
        is_in_range &= out[k] == value[k];
    }
    return is_in_range;
}

/* Floats, unless exact values are asked for and only normalised 16-bit numbers give them. */
static int choose_type(qp_glb_writer *g, const qp_wedges *wedges, const qp_indices *chosen, const qp_channel *channel) {
    if (g->writing->model->rounding > 0.0) return QP_GLTF_FLOAT;
    bool fits_floats = true;
    bool fits_shorts = channel->kind != QP_CHANNEL_NORMAL;
    for (size_t i = 0; i < chosen->count; i++) {
        double value[QP_MOST_CHANNEL_WIDTH];
        (void)convert(g, channel, qp_wedge_value(wedges, channel, chosen->items[i]), value);
        for (size_t k = 0; k < channel->width; k++) {
            fits_floats &= qp_glb_float(value[k]) == value[k];
            fits_shorts &= value[k] >= 0.0 && value[k] <= 1.0 && round(value[k] * UINT16_MAX) / UINT16_MAX == value[k];
        }
    }
    if (!fits_floats && !fits_shorts) g->writing->losses |= QP_LOSS_VALUES;
    return !fits_floats && fits_shorts ? QP_GLTF_UNSIGNED_SHORT : QP_GLTF_FLOAT;
}

json_int_t qp_glb_add_values(qp_glb_writer *g, const qp_wedges *wedges, const qp_indices *chosen,
                             const qp_channel *channel) {
    const int type = choose_type(g, wedges, chosen, channel);
    const size_t size = qp_gltf_component_size((size_t)type);
    const size_t stride = (channel->width * size + 3) / 4 * 4;
    json_int_t view;
    uint8_t *at =
        qp_glb_view(g, chosen->count * stride, stride > channel->width * size ? stride : 0, QP_GLB_VERTICES, &view);
    for (size_t i = 0; at && i < chosen->count; i++, at += stride) {
        double value[QP_MOST_CHANNEL_WIDTH];
        if (!convert(g, channel, qp_wedge_value(wedges, channel, chosen->items[i]), value))
            g->writing->losses |= QP_LOSS_VALUES;
        for (size_t k = 0; k < channel->width; k++) {
            if (type == QP_GLTF_FLOAT)
                qp_store_f32(at + k * size, qp_glb_float(value[k]));
            else
                qp_store_u16(at + k * size, (uint16_t)round(value[k] * UINT16_MAX));
        }
    }
    return qp_glb_accessor(g, view, type, channel->width, chosen->count);
}

json_int_t qp_glb_add_blank_uvs(qp_glb_writer *g, size_t count) {
    json_int_t view;
    (void)qp_glb_view(g, count * 2 * sizeof(float), 0, QP_GLB_VERTICES, &view);
    return qp_glb_accessor(g, view, QP_GLTF_FLOAT, 2, count);
}
