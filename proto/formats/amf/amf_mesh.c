#include "proto/formats/amf/amf_mesh.h"

/* `*channel` is NULL if there are none. White comes last, for the bare corners of a triangle with coloured ones. */
static qp_status add_colours(const qp_amf_mesh *mesh, qp_builder *builder, qp_channel **channel) {
    if (mesh->colours.count == 0) return QP_OK;
    bool has_alpha = false;
    for (size_t i = 0; i < mesh->colours.count; i++) has_alpha |= mesh->colours.items[i].v[3] != 1.0;
    *channel = qp_builder_channel(builder, QP_CHANNEL_COLOUR, has_alpha ? 4 : 3, false);
    for (size_t i = 0; i < mesh->colours.count; i++)
        QP_TRY(qp_builder_value(builder, *channel, mesh->colours.items[i].v));
    return qp_builder_value(builder, *channel, (double[]){1, 1, 1, 1});
}

/* A triangle's own colour comes first, then its vertices', its volume's and its object's. */
static qp_status colour_triangle(const qp_amf_mesh *mesh, const qp_amf_volume *volume, const qp_amf_triangle *triangle,
                                 const qp_builder *builder, qp_channel *channel) {
    uint32_t colours[3];
    bool has_any = false;
    for (size_t k = 0; k < 3; k++) {
        const uint32_t choices[] = {triangle->colour, mesh->vertex_colours.items[triangle->corners.v[k]],
                                    volume->colour, mesh->colour};
        size_t choice = 0;
        while (choice < 4 && choices[choice] == QP_NONE) choice++;
        colours[k] = choice < 4 ? choices[choice] : (uint32_t)mesh->colours.count;
        has_any |= choice < 4;
    }
    return has_any ? qp_builder_corner_values(builder, channel, colours, 1) : QP_OK;
}

static qp_status add_triangle(const qp_amf_mesh *mesh, const qp_amf_volume *volume, const qp_amf_triangle *triangle,
                              qp_builder *builder, qp_channel *colours) {
    const uint32_t uv = triangle->first_uv;
    for (size_t k = 0; k < 3; k++) QP_TRY(qp_builder_corner(builder, triangle->corners.v[k]));
    if (colours) QP_TRY(colour_triangle(mesh, volume, triangle, builder, colours));
    if (uv != QP_NONE) QP_TRY(qp_builder_corner_values(builder, mesh->uvs, (uint32_t[]){uv, uv + 1, uv + 2}, 1));
    return qp_builder_end_polygon(builder);
}

qp_status qp_amf_mesh_build(const qp_amf_mesh *mesh, qp_builder *builder) {
    qp_channel *colours = NULL;
    QP_TRY(add_colours(mesh, builder, &colours));
    for (size_t v = 0; v < mesh->volumes.count; v++) {
        const qp_amf_volume *volume = &mesh->volumes.items[v];
        const size_t end = v + 1 < mesh->volumes.count ? volume[1].first_triangle : mesh->triangles.count;
        QP_TRY(qp_builder_label(builder, volume->label));
        for (size_t t = volume->first_triangle; t < end; t++)
            QP_TRY(add_triangle(mesh, volume, &mesh->triangles.items[t], builder, colours));
    }
    return QP_OK;
}

void qp_amf_mesh_release(qp_amf_mesh *mesh) {
    qp_free(mesh->colours.items);
    qp_free(mesh->vertex_colours.items);
    qp_free(mesh->triangles.items);
    qp_free(mesh->volumes.items);
    *mesh = (qp_amf_mesh){.colour = QP_NONE};
}
