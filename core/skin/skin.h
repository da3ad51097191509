/* A closed manifold mesh of a solid, in which each triangle knows its function. */
#ifndef QP_CORE_SKIN_SKIN_H
#define QP_CORE_SKIN_SKIN_H

#include "core/mesh/corners.h"
#include "core/skin/tets.h"

/* A zeroed one is empty. */
typedef struct qp_skin {
    qp_mesh mesh;              /* facing outward */
    qp_indices faces;          /* for each triangle, the condition that holds on its inner side */
    qp_indices twins;          /* for each corner, the same edge the other way */
    QP_ARRAY(qp_point) specks; /* points of the shells that were left out */
} qp_skin;

/* The mesh that a stored solid means; with `lod` above 0, a coarser one. The constants of everything that this calls
 * belong to the file format. QP_ERR_BOUND when the rules give no closed manifold. Release `out` either way. */
qp_status qp_skin_make(const qp_csg *csg, unsigned lod, qp_skin *out, qp_error *err);
void qp_skin_release(qp_skin *skin);

/* Finds the twins. QP_ERR_BOUND when an edge has none, or there are no triangles. */
qp_status qp_skin_pair_edges(qp_skin *skin, const qp_implicit *functions, qp_error *err);

/* The next corner of the same vertex. */
static inline uint32_t qp_skin_turn(const qp_skin *skin, uint32_t corner) {
    return qp_next_corner(skin->twins.items[corner]);
}

static inline void qp_skin_pair(qp_skin *skin, uint32_t edge, uint32_t back) {
    skin->twins.items[edge] = back;
    skin->twins.items[back] = edge;
}

/* The function's unit normal, pointing out of the solid. */
static inline qp_point qp_face_normal(const qp_implicit *functions, uint32_t face, qp_point p) {
    qp_point gradient;
    qp_implicit_sample(&functions[face / 2], p, &gradient);
    return qp_point_scale(functions[face / 2].flat ? gradient : qp_point_unit(gradient), face & 1 ? -1 : 1);
}

#endif
