/* glTF's nodes and scenes. Nodes are renumbered depth first: each follows its parent, and children keep their order. */
#include "proto/formats/gltf/gltf_reader.h"

typedef struct node_links {
    uint32_t parent;  /* in the file's numbers, or QP_NONE */
    uint32_t number;  /* in the outline */
    size_t last_view; /* the latest one, from 1, that has it as a root */
} node_links;

typedef struct node_reader {
    qp_gltf_reader *r;
    qp_outline *outline;
    const json_t *nodes;
    node_links *links;
    qp_indices pending;
    qp_gltf_values values;
} node_reader;

static qp_status read_numbers(const qp_gltf_reader *r, const json_t *node, const char *member, size_t count,
                              double *out) {
    const json_t *array = json_object_get(node, member);
    if (!array) return QP_OK;
    bool is_valid = json_array_size(array) == count;
    for (size_t i = 0; is_valid && i < count; i++) {
        is_valid = json_is_number(json_array_get(array, i));
        out[i] = json_number_value(json_array_get(array, i));
    }
    return is_valid ? QP_OK : QP_REFUSE(r->in, "a node's %s is not %zu numbers", member, count);
}

static qp_status read_pose(const qp_gltf_reader *r, const json_t *node, qp_pose *pose) {
    *pose = qp_pose_identity(json_object_get(node, "matrix"));
    if (pose->is_matrix) {
        double columns[16] = {0};
        QP_TRY(read_numbers(r, node, "matrix", 16, columns));
        for (size_t i = 0; i < QP_POSE_VALUES; i++) pose->v[i] = columns[i % 4 * 4 + i / 4];
        return QP_OK;
    }
    for (size_t i = 0; i < 3; i++) {
        const qp_gltf_pose_part part = qp_gltf_pose_part_at(i);
        QP_TRY(read_numbers(r, node, part.property, part.width, pose->v + part.first));
    }
    return QP_OK;
}

static qp_status add_instances(const node_reader *n, qp_node *node) {
    qp_outline *outline = n->outline;
    if (n->values.count > QP_MAX_PLACEMENTS - outline->instances.count)
        return QP_REFUSE_AT(n->r->in, NULL, QP_ERR_LIMIT, "more instances than the limit of %u", QP_MAX_PLACEMENTS);
    node->first_instance = (uint32_t)outline->instances.count;
    node->instance_count = (uint32_t)n->values.count;
    for (size_t i = 0; i < n->values.count; i++)
        if (!QP_PUSH(&outline->instances, qp_pose_identity(false))) return QP_FAIL_MEMORY(n->r->in->err);
    return QP_OK;
}

static qp_status read_instance_part(node_reader *n, const json_t *index, qp_gltf_pose_part part, qp_node *node) {
    QP_TRY(qp_gltf_accessor(n->r, index, part.width, part.width, &n->values));
    if (node->instance_count == 0) QP_TRY(add_instances(n, node));
    if (n->values.count != node->instance_count || n->values.count == 0)
        return QP_REFUSE(n->r->in, "the attributes of a node's instances differ in length, or are empty");
    for (size_t i = 0; i < n->values.count * part.width; i++) {
        const double value = n->values.numbers.items[i];
        if (!isfinite(value)) return QP_REFUSE(n->r->in, "an instance's %s is not a finite number", part.property);
        n->outline->instances.items[node->first_instance + i / part.width].v[part.first + i % part.width] = value;
    }
    return QP_OK;
}

static qp_status read_instances(node_reader *n, const json_t *source, qp_node *node) {
    const json_t *instancing = json_object_get(json_object_get(source, "extensions"), QP_GLTF_INSTANCING);
    const json_t *attributes = json_object_get(instancing, "attributes");
    size_t used = 0;
    for (size_t i = 0; i < 3; i++) {
        const json_t *index = json_object_get(attributes, qp_gltf_pose_part_at(i).attribute);
        if (index) QP_TRY(read_instance_part(n, index, qp_gltf_pose_part_at(i), node));
        used += index != NULL;
    }
    if (used < json_object_size(attributes)) n->r->builder->extras |= QP_EXTRA_ATTRIBUTES;
    return QP_OK;
}

/* Adds a node to the outline, and its children to those pending. */
static qp_status read_node(node_reader *n, uint32_t index) {
    const json_t *source = json_array_get(n->nodes, index);
    const json_t *mesh = json_object_get(source, "mesh");
    const uint32_t parent = n->links[index].parent;
    qp_node node = {.parent = parent == QP_NONE ? QP_NONE : n->links[parent].number, .shape = QP_NONE};
    QP_TRY(qp_gltf_caption(n->r, source, &node.caption));
    QP_TRY(read_pose(n->r, source, &node.pose));
    if (mesh) QP_TRY(qp_gltf_index(n->r, "meshes", mesh, &node.shape));
    if (mesh) QP_TRY(read_instances(n, source, &node));
    n->links[index].number = (uint32_t)n->outline->nodes.count;
    if (!QP_PUSH(&n->outline->nodes, node)) return QP_FAIL_MEMORY(n->r->in->err);
    const json_t *children = json_object_get(source, "children");
    for (size_t i = json_array_size(children); i-- > 0;)
        if (!QP_PUSH(&n->pending, (uint32_t)json_number_value(json_array_get(children, i))))
            return QP_FAIL_MEMORY(n->r->in->err);
    return QP_OK;
}

static qp_status link_parents(const node_reader *n) {
    const size_t count = json_array_size(n->nodes);
    for (size_t i = 0; i < count; i++) n->links[i].parent = QP_NONE;
    for (uint32_t parent = 0; parent < count; parent++) {
        const json_t *children = json_object_get(json_array_get(n->nodes, parent), "children");
        for (size_t i = 0; i < json_array_size(children); i++) {
            uint32_t child = 0;
            QP_TRY(qp_gltf_index(n->r, "nodes", json_array_get(children, i), &child));
            if (n->links[child].parent != QP_NONE) return QP_REFUSE(n->r->in, "node %u has two parents", child);
            n->links[child].parent = parent;
        }
    }
    return QP_OK;
}

static qp_status read_view(const node_reader *n, const json_t *scene) {
    qp_outline *outline = n->outline;
    const json_t *roots = json_object_get(scene, "nodes");
    qp_view view = {.first_root = (uint32_t)outline->roots.count};
    QP_TRY(qp_gltf_caption(n->r, scene, &view.caption));
    for (size_t i = 0; i < json_array_size(roots); i++) {
        uint32_t index = 0;
        QP_TRY(qp_gltf_index(n->r, "nodes", json_array_get(roots, i), &index));
        node_links *root = &n->links[index];
        if (root->parent != QP_NONE)
            return QP_REFUSE(n->r->in, "node %u is the root of a scene, but has a parent", index);
        if (root->last_view > outline->views.count) continue;
        root->last_view = outline->views.count + 1;
        view.root_count++;
        if (!QP_PUSH(&outline->roots, root->number)) return QP_FAIL_MEMORY(n->r->in->err);
    }
    return QP_PUSH(&outline->views, view) ? QP_OK : QP_FAIL_MEMORY(n->r->in->err);
}

static qp_status read_hierarchy(node_reader *n) {
    const size_t count = json_array_size(n->nodes);
    QP_TRY(link_parents(n));
    for (uint32_t i = 0; i < count; i++) {
        if (n->links[i].parent == QP_NONE) QP_TRY(read_node(n, i));
        while (n->pending.count > 0) QP_TRY(read_node(n, n->pending.items[--n->pending.count]));
    }
    if (n->outline->nodes.count < count) return QP_REFUSE(n->r->in, "the nodes form a cycle");
    const json_t *scenes = json_object_get(n->r->root, "scenes");
    const json_t *shown = json_object_get(n->r->root, "scene");
    for (size_t i = 0; i < json_array_size(scenes); i++) QP_TRY(read_view(n, json_array_get(scenes, i)));
    return shown && scenes ? qp_gltf_index(n->r, "scenes", shown, &n->outline->shown_view) : QP_OK;
}

qp_status qp_gltf_read_nodes(qp_gltf_reader *r) {
    node_reader n = {.r = r, .outline = r->builder->outline, .nodes = json_object_get(r->root, "nodes")};
    if (json_array_size(n.nodes) == 0) return QP_OK;
    n.links = qp_calloc(json_array_size(n.nodes), sizeof *n.links);
    if (!n.links) return QP_FAIL_MEMORY(r->in->err);
    const qp_status status = read_hierarchy(&n);
    qp_free(n.links);
    qp_free(n.pending.items);
    qp_free(n.values.numbers.items);
    return status;
}
