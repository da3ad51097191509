#include "proto/formats/reading/assembly.h"

#include <stdio.h>

/* ---- Collecting ---- */

static bool make_key(qp_assembly *a, uint32_t scope, qp_span id) {
    a->key.count = 0;
    return qp_bytes_append(&a->key, &scope, sizeof scope) && qp_bytes_append_span(&a->key, id);
}

bool qp_assembly_has(qp_assembly *a, uint32_t scope, qp_span id) {
    const uint32_t object = make_key(a, scope, id) ? qp_name_map_get(&a->by_key, qp_span_of_bytes(&a->key)) : QP_NONE;
    return object != QP_NONE && a->objects.items[object].is_defined;
}

static qp_status meet(qp_assembly *a, uint32_t scope, qp_span id, uint32_t *object) {
    const qp_input *in = a->builder->in;
    if (a->objects.count + a->members.count + a->roots.count >= QP_MAX_OUTLINE_ROWS)
        return QP_REFUSE_AT(in, in->at, QP_ERR_LIMIT, "more objects and instances than the limit of %u",
                            QP_MAX_OUTLINE_ROWS);
    *object = (uint32_t)a->objects.count;
    if (!make_key(a, scope, id) || !qp_name_map_meet(&a->by_key, qp_span_of_bytes(&a->key), object))
        return QP_FAIL_MEMORY(in->err);
    if (*object < a->objects.count) return QP_OK;
    qp_assembly_object added = {.shape = QP_NONE};
    (void)snprintf(added.id, sizeof added.id, "%.*s", QP_QUOTED(id));
    return QP_PUSH(&a->objects, added) ? QP_OK : QP_FAIL_MEMORY(in->err);
}

qp_status qp_assembly_define(qp_assembly *a, uint32_t scope, qp_span id) {
    QP_TRY(meet(a, scope, id, &a->open));
    qp_assembly_object *object = qp_assembly_open_object(a);
    if (object->is_defined) return QP_REFUSE(a->builder->in, "two objects have the id \"%s\"", object->id);
    object->is_defined = true;
    object->first_member = (uint32_t)a->members.count;
    return QP_OK;
}

qp_status qp_assembly_end_shape(qp_assembly *a) {
    qp_assembly_object *object = qp_assembly_open_object(a);
    if (object->shape != QP_NONE) return QP_REFUSE(a->builder->in, "object \"%s\" has two meshes", object->id);
    object->shape = (uint32_t)a->builder->scene.shapes.count;
    return qp_builder_end_shape(a->builder, object->caption);
}

qp_status qp_assembly_place(qp_assembly *a, uint32_t scope, qp_span id, const qp_pose *pose, bool at_root) {
    const qp_input *in = a->builder->in;
    if (id.at == id.end) return QP_REFUSE(in, "objectid is missing");
    if (!qp_pose_is_finite(pose)) return QP_REFUSE(in, "a transform has a value that is not a finite number");
    qp_assembly_member member = {.pose = *pose};
    QP_TRY(meet(a, scope, id, &member.object));
    if (!QP_PUSH(at_root ? &a->roots : &a->members, member)) return QP_FAIL_MEMORY(in->err);
    a->objects.items[member.object].is_member = true;
    if (!at_root) qp_assembly_open_object(a)->member_count++;
    return QP_OK;
}

void qp_assembly_release(qp_assembly *a) {
    qp_free(a->objects.items);
    qp_free(a->members.items);
    qp_free(a->roots.items);
    qp_free(a->key.items);
    qp_name_map_release(&a->by_key);
}

/* ---- Expanding ---- */

/* What one instance of an object comes to. It is known before any node is made, so a refusal costs next to nothing. */
typedef struct extent {
    uint64_t nodes, triangles;
    unsigned height;
    bool is_entered;
} extent;

static qp_status add_extent(const qp_input *in, extent *sum, const extent *more) {
    sum->nodes += more->nodes;
    sum->triangles += more->triangles;
    if (more->height >= sum->height) sum->height = more->height + 1;
    if (sum->nodes > QP_MAX_PLACEMENTS)
        return QP_REFUSE_AT(in, NULL, QP_ERR_LIMIT, "more instances than the limit of %u", QP_MAX_PLACEMENTS);
    if (sum->triangles > QP_MAX_TRIANGLES)
        return QP_REFUSE_AT(in, NULL, QP_ERR_LIMIT, "instances make more triangles than the limit of %u",
                            QP_MAX_TRIANGLES);
    return QP_OK;
}

static qp_status measure(const qp_assembly *a, extent *extents, uint32_t number, unsigned depth) {
    const qp_input *in = a->builder->in;
    const qp_assembly_object *object = &a->objects.items[number];
    if (depth + extents[number].height > QP_MAX_ASSEMBLY_DEPTH)
        return QP_REFUSE_AT(in, NULL, QP_ERR_LIMIT, "objects are nested deeper than the limit of %u",
                            QP_MAX_ASSEMBLY_DEPTH);
    if (extents[number].nodes > 0) return QP_OK;
    if (!object->is_defined) return QP_REFUSE(in, "object \"%s\" is placed, but there is no such object", object->id);
    if (extents[number].is_entered) return QP_REFUSE(in, "object \"%s\" is placed inside itself", object->id);
    extents[number].is_entered = true;
    extent sum = {.nodes = 1};
    if (object->shape != QP_NONE) sum.triangles = a->builder->scene.shapes.items[object->shape].mesh.triangles.count;
    for (size_t i = 0; i < object->member_count; i++) {
        const uint32_t member = a->members.items[object->first_member + i].object;
        QP_TRY(measure(a, extents, member, depth + 1));
        QP_TRY(add_extent(in, &sum, &extents[member]));
    }
    extents[number] = sum;
    return QP_OK;
}

/* Room is reserved. */
static void add_nodes(const qp_assembly *a, const qp_assembly_member *member, uint32_t parent) {
    qp_outline *outline = a->builder->outline;
    const qp_assembly_object *object = &a->objects.items[member->object];
    const uint32_t node = (uint32_t)outline->nodes.count++;
    outline->nodes.items[node] =
        (qp_node){.caption.name = object->caption.name, .parent = parent, .shape = object->shape, .pose = member->pose};
    for (size_t i = 0; i < object->member_count; i++) add_nodes(a, &a->members.items[object->first_member + i], node);
}

static qp_status place_free_objects(qp_assembly *a, extent *extents) {
    for (uint32_t i = 0; i < a->objects.count; i++) {
        /* Objects that place each other would else be lost without a word. */
        QP_TRY(measure(a, extents, i, 1));
        if (!a->objects.items[i].is_member && !QP_PUSH(&a->roots, (qp_assembly_member){i, qp_pose_identity(true)}))
            return QP_FAIL_MEMORY(a->builder->in->err);
    }
    return QP_OK;
}

static qp_status expand(qp_assembly *a, extent *extents) {
    const qp_input *in = a->builder->in;
    if (a->roots.count == 0) QP_TRY(place_free_objects(a, extents));
    extent total = {0};
    for (size_t i = 0; i < a->roots.count; i++) {
        QP_TRY(measure(a, extents, a->roots.items[i].object, 1));
        QP_TRY(add_extent(in, &total, &extents[a->roots.items[i].object]));
    }
    if (!QP_RESERVE(&a->builder->outline->nodes, (size_t)total.nodes)) return QP_FAIL_MEMORY(in->err);
    for (size_t i = 0; i < a->roots.count; i++) add_nodes(a, &a->roots.items[i], QP_NONE);
    return QP_OK;
}

qp_status qp_assembly_expand(qp_assembly *a) {
    extent *extents = qp_calloc(a->objects.count + 1, sizeof *extents);
    const qp_status status = extents ? expand(a, extents) : QP_FAIL_MEMORY(a->builder->in->err);
    qp_free(extents);
    return status;
}
