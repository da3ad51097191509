/* Nodes and scenes for GLB. */
#include <math.h>

#include "proto/formats/gltf/glb_writer.h"
#include "proto/io/bytes.h"

/* glTF wants unit quaternions. One that is as near as this is written as it is. */
#define LENGTH_SLACK 1e-4

static qp_pose with_unit_rotation(qp_pose pose) {
    double *q = pose.v + QP_POSE_ROTATION;
    const double length = hypot(hypot(q[0], q[1]), hypot(q[2], q[3]));
    bool is_sound = fabs(length - 1.0) <= LENGTH_SLACK;
    for (size_t k = 0; k < 4; k++) is_sound &= fabs(q[k]) <= 1.0;
    for (size_t k = 0; k < 4 && !is_sound; k++) q[k] = length > 0.0 && isfinite(length) ? q[k] / length : k == 3;
    return pose;
}

static void set_pose(qp_glb_writer *g, json_t *node, const qp_pose *pose) {
    if (qp_pose_is_identity(pose)) return;
    if (pose->is_matrix) {
        double columns[16] = {[15] = 1.0};
        for (size_t i = 0; i < QP_POSE_VALUES; i++) columns[i % 4 * 4 + i / 4] = pose->v[i];
        qp_glb_set(g, node, "matrix", qp_glb_numbers(g, columns, 16));
        return;
    }
    const qp_pose unit = with_unit_rotation(*pose);
    for (size_t i = 0; i < 3; i++) {
        const qp_gltf_pose_part part = qp_gltf_pose_part_at(i);
        qp_pose alone = qp_pose_identity(false);
        memcpy(alone.v + part.first, unit.v + part.first, part.width * sizeof(double));
        if (!qp_pose_is_identity(&alone))
            qp_glb_set(g, node, part.property, qp_glb_numbers(g, unit.v + part.first, part.width));
    }
}

static void set_instances(qp_glb_writer *g, json_t *object, const qp_node *node) {
    json_t *attributes = json_object();
    for (size_t p = 0; p < 3; p++) {
        const qp_gltf_pose_part part = qp_gltf_pose_part_at(p);
        json_int_t view;
        uint8_t *at = qp_glb_view(g, sizeof(float) * node->instance_count * part.width, 0, QP_GLB_NO_TARGET, &view);
        for (size_t i = 0; at && i < node->instance_count; i++) {
            const qp_pose pose = with_unit_rotation(g->outline->instances.items[node->first_instance + i]);
            for (size_t k = 0; k < part.width; k++) at = qp_store_f32(at, qp_glb_float(pose.v[part.first + k]));
        }
        const json_int_t accessor = qp_glb_accessor(g, view, QP_GLTF_FLOAT, part.width, node->instance_count);
        qp_glb_set(g, attributes, part.attribute, json_integer(accessor));
    }
    qp_glb_set(g, object, "extensions", json_pack("{s{sO}}", QP_GLTF_INSTANCING, "attributes", attributes));
    json_decref(attributes);
    qp_glb_set(g, g->used, QP_GLTF_INSTANCING, json_null());
    qp_glb_set(g, g->required, QP_GLTF_INSTANCING, json_null());
}

static qp_pose pose_of_origin(const qp_glb_mesh *mesh) {
    qp_pose pose = qp_pose_identity(false);
    memcpy(pose.v + QP_POSE_TRANSLATION, mesh->origin.v, sizeof mesh->origin.v);
    return pose;
}

static json_t *add_mesh_node(qp_glb_writer *g, size_t mesh, qp_text name) {
    json_t *node = qp_glb_captioned(g, (qp_caption){.name = name});
    const qp_pose pose = pose_of_origin(&g->meshes.items[mesh]);
    qp_glb_set(g, node, "mesh", json_integer((json_int_t)mesh));
    set_pose(g, node, &pose);
    return json_integer(qp_glb_append(g, g->root, "nodes", node));
}

/* QP_NONE for a shape without triangles. */
static uint32_t mesh_of_shape(const qp_glb_writer *g, uint32_t shape) {
    size_t low = 0;
    for (size_t high = g->meshes.count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (g->meshes.items[middle].shape >= shape)
            high = middle;
        else
            low = middle + 1;
    }
    return low < g->meshes.count && g->meshes.items[low].shape == shape ? (uint32_t)low : QP_NONE;
}

static json_t *node_at(const qp_glb_writer *g, size_t number) {
    return json_array_get(json_object_get(g->root, "nodes"), number);
}

/* A mesh with an origin of its own hangs from a new child, so that the node and its other children stay in place. */
static void attach_mesh(qp_glb_writer *g, size_t number) {
    const qp_node *node = &g->outline->nodes.items[number];
    const uint32_t mesh = mesh_of_shape(g, node->shape);
    if (mesh == QP_NONE) return;
    const qp_pose origin = pose_of_origin(&g->meshes.items[mesh]);
    if (qp_pose_is_identity(&origin))
        qp_glb_set(g, node_at(g, number), "mesh", json_integer(mesh));
    else
        (void)qp_glb_append(g, node_at(g, number), "children", add_mesh_node(g, mesh, 0));
    if (node->instance_count > 0) set_instances(g, node_at(g, number), node);
}

/* Takes `scene` over. Unless the frame is glTF's own, its nodes hang from a new root, which converts it. */
static json_t *framed_scene(qp_glb_writer *g, json_t *scene) {
    const qp_pose pose = qp_pose_of_frame(g->outline->frame);
    if (qp_pose_is_identity(&pose) || !json_object_get(scene, "nodes")) return scene;
    json_t *root = json_pack("{sO}", "children", json_object_get(scene, "nodes"));
    set_pose(g, root, &pose);
    qp_glb_set(g, scene, "nodes", json_pack("[I]", qp_glb_append(g, g->root, "nodes", root)));
    return scene;
}

static void add_scenes(qp_glb_writer *g, const json_int_t *tops) {
    const qp_outline *outline = g->outline;
    for (size_t v = 0; v < outline->views.count; v++) {
        const qp_view *view = &outline->views.items[v];
        json_t *scene = qp_glb_captioned(g, view->caption);
        for (size_t i = 0; i < view->root_count; i++)
            (void)qp_glb_append(g, scene, "nodes", json_integer(tops[outline->roots.items[view->first_root + i]]));
        (void)qp_glb_append(g, g->root, "scenes", scene);
    }
    qp_glb_set(g, g->root, "scene", json_integer(outline->shown_view));
    if (outline->views.count > 0) return;
    json_t *scene = json_object();
    for (size_t n = 0; n < outline->nodes.count; n++)
        if (outline->nodes.items[n].parent == QP_NONE) (void)qp_glb_append(g, scene, "nodes", json_integer(tops[n]));
    for (size_t mesh = 0; outline->nodes.count == 0 && mesh < g->meshes.count; mesh++)
        (void)qp_glb_append(g, scene, "nodes", add_mesh_node(g, mesh, g->meshes.items[mesh].node_name));
    (void)qp_glb_append(g, g->root, "scenes", framed_scene(g, scene));
}

/* glTF allows no shear in one node, so a node with it hangs from a new one. Gives the upper of the two. */
static json_int_t place_node(qp_glb_writer *g, size_t number) {
    const qp_pose *pose = &g->outline->nodes.items[number].pose;
    qp_pose outer, inner;
    const bool is_split = qp_pose_split_shear(pose, &outer, &inner);
    set_pose(g, node_at(g, number), is_split ? &inner : pose);
    if (!is_split) return (json_int_t)number;
    json_t *upper = json_pack("{s[I]}", "children", (json_int_t)number);
    set_pose(g, upper, &outer);
    return qp_glb_append(g, g->root, "nodes", upper);
}

void qp_glb_add_nodes(qp_glb_writer *g) {
    const qp_node *nodes = g->outline->nodes.items;
    const size_t count = g->outline->nodes.count;
    json_int_t *tops = qp_calloc(count + 1, sizeof *tops);
    (void)qp_glb_check(g, tops != NULL);
    if (!tops) return;
    for (size_t n = 0; n < count; n++) (void)qp_glb_append(g, g->root, "nodes", qp_glb_captioned(g, nodes[n].caption));
    for (size_t n = 0; n < count; n++) {
        tops[n] = place_node(g, n);
        if (nodes[n].parent != QP_NONE)
            (void)qp_glb_append(g, node_at(g, nodes[n].parent), "children", json_integer(tops[n]));
    }
    for (size_t n = 0; n < count; n++) attach_mesh(g, n);
    add_scenes(g, tops);
    qp_free(tops);
}
