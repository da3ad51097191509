#include "proto/formats/writing/writing.h"

#include <float.h>
#include <math.h>

const char *qp_loss_sentence(qp_loss loss) {
    switch (loss) {
    case QP_LOSS_PRECISION:
        return "this format holds only 32-bit floats, which are too coarse to keep this model within its error bound; "
               "write PLY or OBJ to keep it";
    case QP_LOSS_HIDDEN: return "meshes outside the shown scene are left out; write GLB to keep them";
    case QP_LOSS_UVS: return "this format holds no texture coordinates";
    case QP_LOSS_COLOURS: return "this format holds no colours";
    case QP_LOSS_NORMALS: return "this format holds no vertex normals";
    case QP_LOSS_FURTHER_SETS: return "this format holds no second set of texture coordinates or colours";
    case QP_LOSS_POLYGONS: return "this format holds no polygons, so they are split into triangles";
    case QP_LOSS_MATERIALS: return "this format holds no materials";
    case QP_LOSS_IMAGES: return "this format holds no embedded images";
    case QP_LOSS_NAMES: return "this format holds no names";
    case QP_LOSS_HIERARCHY: return "this format holds no hierarchy or instances, so each is written out in place";
    case QP_LOSS_CUSTOM: return "this format holds no custom properties or copyright notice";
    case QP_LOSS_SMOOTHING: return "this format holds no smoothing groups";
    case QP_LOSS_MATERIAL_DETAIL: return "materials are converted, and keep only their main colours and textures";
    case QP_LOSS_SIDE_FILES: return "materials and images are left out, since no files can be written beside this one";
    case QP_LOSS_VALUES: return "some texture coordinates, colours or normals are rounded or brought into range";
    case QP_LOSS_ALPHA: return "this format holds no alpha in vertex colours";
    case QP_LOSS_ORDER: return "faces are reordered by name and material";
    case QP_LOSS_FRAME: return "this format holds no unit or up axis; the coordinates are those of the input";
    }
    return NULL;
}

static unsigned losses_of_shape(const qp_shape *shape) {
    static const unsigned OF_KIND[] = {
        [QP_CHANNEL_UV] = QP_LOSS_UVS, [QP_CHANNEL_COLOUR] = QP_LOSS_COLOURS, [QP_CHANNEL_NORMAL] = QP_LOSS_NORMALS};
    unsigned losses = shape->polygons.sizes.count > 0 ? QP_LOSS_POLYGONS : 0U;
    for (unsigned c = 0; c < shape->channel_count; c++) {
        const unsigned loss = OF_KIND[shape->channels[c].kind];
        losses |= losses & loss ? QP_LOSS_FURTHER_SETS : loss;
    }
    return losses;
}

static unsigned losses_of_caption(qp_caption caption) {
    return (caption.name ? QP_LOSS_NAMES : 0U) | (caption.custom ? QP_LOSS_CUSTOM : 0U);
}

static unsigned losses_of_outline(const qp_outline *o) {
    unsigned losses =
        (o->materials.count > 0 ? QP_LOSS_MATERIALS : 0U) | (o->image_bytes.count > 0 ? QP_LOSS_IMAGES : 0U);
    const qp_pose frame = qp_pose_of_frame(o->frame);
    if (!qp_pose_is_identity(&frame)) losses |= QP_LOSS_FRAME;
    if (o->nodes.count > 1 || o->instances.count > 0) losses |= QP_LOSS_HIERARCHY;
    if (o->gltf && strstr(qp_outline_text(o, o->gltf), "\"copyright\":")) losses |= QP_LOSS_CUSTOM;
    if (o->gltf && strstr(qp_outline_text(o, o->gltf), "\"extras\":")) losses |= QP_LOSS_CUSTOM;
    for (size_t i = 0; i < o->shapes.count; i++) losses |= losses_of_caption(o->shapes.items[i]);
    for (size_t i = 0; i < o->nodes.count; i++) losses |= losses_of_caption(o->nodes.items[i].caption);
    for (size_t i = 0; i < o->views.count; i++) losses |= losses_of_caption(o->views.items[i].caption);
    for (size_t i = 0; i < o->labels.count; i++) {
        const qp_label *label = &o->labels.items[i];
        losses |= (label->object || label->group ? QP_LOSS_NAMES : 0U) | (label->smoothing ? QP_LOSS_SMOOTHING : 0U);
    }
    return losses;
}

qp_status qp_losses_of(const qp_model *model, unsigned *losses, qp_error *err) {
    const qp_scene *scene = &model->scene;
    bool *is_placed = qp_calloc(scene->shapes.count + 1, sizeof *is_placed);
    if (!is_placed) return QP_FAIL_MEMORY(err);
    for (size_t p = 0; p < scene->placements.count; p++) is_placed[scene->placements.items[p].shape] = true;
    *losses = losses_of_outline(model->outline);
    for (size_t s = 0; s < scene->shapes.count; s++) {
        *losses |= losses_of_shape(&scene->shapes.items[s]);
        if (!is_placed[s] && scene->shapes.items[s].mesh.triangles.count > 0) *losses |= QP_LOSS_HIDDEN;
    }
    qp_free(is_placed);
    return QP_OK;
}

double qp_float_rounding(const qp_mesh *mesh, qp_point origin) {
    double most = 0.0;
    for (size_t i = 0; i < mesh->points.count; i++) {
        double squared = 0.0;
        for (int k = 0; k < 3; k++) {
            const double value = mesh->points.items[i].v[k];
            if (!(fabs(value - origin.v[k]) <= FLT_MAX)) return INFINITY;
            const double moved = (double)(float)(value - origin.v[k]) + origin.v[k] - value;
            /* DBL_MIN stands in for a square that underflows, so that only exact values give 0. */
            if (moved != 0.0) squared += moved * moved + DBL_MIN;
        }
        if (squared > most) most = squared;
    }
    return sqrt(most);
}

qp_image_type qp_image_type_of(const qp_outline *outline, const qp_image *image) {
    static const struct {
        size_t offset;
        const char *signature;
        qp_image_type type;
    } KNOWN[] = {{1, "PNG\r\n", {"image/png", "png"}},    {0, "\xFF\xD8\xFF", {"image/jpeg", "jpg"}},
                 {8, "WEBP", {"image/webp", "webp"}},     {1, "KTX 20", {"image/ktx2", "ktx2"}},
                 {4, "ftypavif", {"image/avif", "avif"}}, {0, "DDS ", {"image/vnd-ms.dds", "dds"}}};
    for (size_t i = 0; i < sizeof KNOWN / sizeof *KNOWN; i++) {
        const size_t length = strlen(KNOWN[i].signature);
        if (image->size >= KNOWN[i].offset + length &&
            memcmp(outline->image_bytes.items + image->offset + KNOWN[i].offset, KNOWN[i].signature, length) == 0)
            return KNOWN[i].type;
    }
    return (qp_image_type){image->media_type ? qp_outline_text(outline, image->media_type) : "application/octet-stream",
                           "bin"};
}
