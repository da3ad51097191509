/* Objects that place other objects, as in 3MF and AMF, and their expansion to the outline's tree of nodes. */
#ifndef QP_PROTO_FORMATS_READING_ASSEMBLY_H
#define QP_PROTO_FORMATS_READING_ASSEMBLY_H

#include "proto/formats/reading/builder.h"

#define QP_MAX_ASSEMBLY_DEPTH 256U

typedef struct qp_assembly_member {
    uint32_t object;
    qp_pose pose;
} qp_assembly_member;

typedef struct qp_assembly_object {
    qp_caption caption;
    uint32_t shape;                      /* or QP_NONE */
    uint32_t first_member, member_count; /* it may have a shape too */
    char id[24];                         /* for messages, and perhaps cut */
    bool is_defined, is_member;
} qp_assembly_object;

/* Starts zeroed but for the builder. */
typedef struct qp_assembly {
    qp_builder *builder;
    QP_ARRAY(qp_assembly_object) objects;
    QP_ARRAY(qp_assembly_member) members, roots;
    qp_name_map by_key;
    qp_bytes key;
    uint32_t open; /* the object that was defined last */
} qp_assembly;

/* Whether an object of that id is defined. */
bool qp_assembly_has(qp_assembly *a, uint32_t scope, qp_span id);

/* Starts the definition of an object. Ids are apart in each `scope`. */
qp_status qp_assembly_define(qp_assembly *a, uint32_t scope, qp_span id);

static inline qp_assembly_object *qp_assembly_open_object(const qp_assembly *a) {
    return &a->objects.items[a->open];
}

/* Ends the builder's shape as that of the open object. */
qp_status qp_assembly_end_shape(qp_assembly *a);

/* Places an object, which may be defined later, in the open one or at the root. The pose must be finite. */
qp_status qp_assembly_place(qp_assembly *a, uint32_t scope, qp_span id, const qp_pose *pose, bool at_root);

/* Adds the nodes. If nothing was placed at the root, every object that is no member of another stands there. */
qp_status qp_assembly_expand(qp_assembly *a);

void qp_assembly_release(qp_assembly *a);

#endif
