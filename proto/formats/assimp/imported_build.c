/* From assimp's scene to the outline. Nodes with the same list of meshes are instances of one shape. */
#include "proto/formats/assimp/imported_shapes.h"
#include "proto/formats/obj/mtl.h"
#include "proto/formats/reading/polygon_holes.h"

/* What lies above an imported node, once the nodes that are not kept are folded into their children. */
typedef struct anchor {
    uint32_t node; /* in the outline, or QP_NONE */
    qp_pose pose;  /* within that */
} anchor;

typedef struct scene_maker {
    qp_shape_joiner joiner;
    qp_name_map shapes; /* by their lists of meshes */
    uint32_t *materials;
    anchor *anchors;       /* for the children of each node */
    bool *is_placed;       /* for each mesh */
    uint64_t corners_left; /* that shapes may yet hold, since lists may overlap */
} scene_maker;

static qp_status add_materials(const scene_maker *s) {
    qp_builder *builder = s->joiner.builder;
    const qp_imported *imported = s->joiner.imported;
    for (size_t i = 0; i < imported->images.count; i++)
        QP_TRY(qp_mtl_embed(builder, imported->images.items[i].name, imported->images.items[i].content));
    for (size_t i = 0; i < imported->materials.count; i++) s->materials[i] = QP_NONE;
    for (size_t m = 0; m < imported->meshes.count; m++) {
        const uint32_t used = imported->meshes.items[m].material;
        if (used == QP_NONE || s->materials[used] != QP_NONE) continue;
        QP_TRY(qp_mtl_add(builder, imported->materials.items[used].name, &s->materials[used]));
        QP_TRY(qp_mtl_define(builder, s->materials[used], imported->materials.items[used].content));
    }
    return QP_OK;
}

/* Where a format has no names for meshes, assimp numbers them. */
static bool is_a_name(qp_span name) {
    while (name.at < name.end && qp_is_digit(*name.at)) name.at++;
    return name.at < name.end;
}

static qp_status find_shape(scene_maker *s, qp_words meshes, qp_span node_name, uint32_t *shape) {
    qp_builder *builder = s->joiner.builder;
    const qp_imported_mesh *all = s->joiner.imported->meshes.items;
    *shape = (uint32_t)builder->scene.shapes.count;
    if (!qp_name_map_meet(&s->shapes, (qp_span){meshes.at, meshes.at + QP_IMPORTED_WORD * meshes.count}, shape))
        return QP_FAIL_MEMORY(builder->in->err);
    if (*shape < builder->scene.shapes.count) return QP_OK;
    for (size_t i = 0; i < meshes.count; i++) {
        const qp_imported_mesh *mesh = &all[qp_word_at(meshes, i)];
        const size_t size = mesh->corners.count + mesh->sizes.count + mesh->positions.count / 3;
        if (s->is_placed[qp_word_at(meshes, i)] && size > s->corners_left)
            return QP_REFUSE_AT(builder->in, NULL, QP_ERR_LIMIT,
                                "meshes that nodes share in different sets add more corners than the limit of %u",
                                QP_MAX_EXPANSION);
        if (s->is_placed[qp_word_at(meshes, i)]) s->corners_left -= size;
        s->is_placed[qp_word_at(meshes, i)] = true;
    }
    const qp_span name = all[qp_word_at(meshes, 0)].name;
    qp_caption caption = {0};
    QP_TRY(qp_builder_name(builder, is_a_name(name) ? name : node_name, &caption.name));
    return qp_imported_add_shape(&s->joiner, meshes, caption);
}

static qp_status add_node(scene_maker *s, qp_span name, qp_words meshes, anchor place) {
    qp_builder *builder = s->joiner.builder;
    qp_node node = {.parent = place.node, .shape = QP_NONE, .pose = place.pose};
    if (!qp_pose_is_finite(&node.pose))
        return QP_REFUSE(builder->in, "a transform has a value that is not a finite number");
    QP_TRY(qp_builder_name(builder, name, &node.caption.name));
    if (meshes.count > 0) QP_TRY(find_shape(s, meshes, name, &node.shape));
    return QP_PUSH(&builder->outline->nodes, node) ? QP_OK : QP_FAIL_MEMORY(builder->in->err);
}

/* The root is assimp's own, as are the nodes into which it takes apart the pivots of FBX. Multiplying those here keeps
 * double precision. */
static qp_status follow_node(scene_maker *s, size_t number) {
    const qp_imported_node *node = &s->joiner.imported->nodes.items[number];
    const anchor above = node->parent == QP_NONE ? (anchor){QP_NONE, qp_pose_identity(true)} : s->anchors[node->parent];
    qp_pose own = {.is_matrix = true};
    for (size_t i = 0; i < QP_POSE_VALUES; i++) own.v[i] = qp_float_at(node->matrix, i);
    const anchor place = {above.node, qp_pose_product(&above.pose, &own)};
    s->anchors[number] = place;
    if (node->meshes.count == 0 && (node->parent == QP_NONE || qp_span_contains(node->name, "_$AssimpFbx$_")))
        return QP_OK;
    s->anchors[number] = (anchor){(uint32_t)s->joiner.builder->outline->nodes.count, qp_pose_identity(true)};
    return add_node(s, node->name, node->meshes, place);
}

static qp_status add_scene(scene_maker *s) {
    const qp_imported *imported = s->joiner.imported;
    QP_TRY(add_materials(s));
    for (size_t n = 0; n < imported->nodes.count; n++) QP_TRY(follow_node(s, n));
    /* A 3DS object needs no node: its vertices are in the world already. */
    for (uint32_t m = 0; m < imported->meshes.count; m++) {
        uint8_t word[QP_IMPORTED_WORD];
        qp_store_u32(word, m);
        if (!s->is_placed[m])
            QP_TRY(add_node(s, qp_span_of(""), (qp_words){word, 1}, (anchor){QP_NONE, qp_pose_identity(true)}));
    }
    return QP_OK;
}

qp_status qp_imported_build(qp_builder *builder, const qp_imported *imported, bool marks_holes) {
    scene_maker s = {.materials = qp_calloc(imported->materials.count + 1, sizeof *s.materials),
                     .anchors = qp_calloc(imported->nodes.count + 1, sizeof *s.anchors),
                     .is_placed = qp_calloc(imported->meshes.count + 1, sizeof *s.is_placed),
                     .corners_left = QP_MAX_EXPANSION};
    s.joiner = (qp_shape_joiner){builder, imported, s.materials, marks_holes, QP_MOST_HOLE_STEPS};
    builder->extras |= imported->extras;
    builder->came_as_floats = true;
    builder->outline->frame = imported->frame;
    const qp_status status = s.materials && s.anchors && s.is_placed ? add_scene(&s) : QP_FAIL_MEMORY(builder->in->err);
    qp_name_map_release(&s.shapes);
    qp_free(s.materials);
    qp_free(s.anchors);
    qp_free(s.is_placed);
    return status;
}
