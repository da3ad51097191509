/* What a file holds of a solid that is joined from quadrics. Lengths are in its frame's units, about a tolerance. */
#ifndef QP_CORE_CSG_MODEL_H
#define QP_CORE_CSG_MODEL_H

#include "core/csg/primitive.h"
#include "core/csg/rules.h"
#include "core/quadric/frame.h"

/* Limits of the format, for one part. */
enum {
    QP_MOST_FUNCTIONS = 2048,
    QP_MOST_RULE_WORDS = 16384,
    QP_MOST_DENTS = 8192,
    QP_MOST_DIGITS = 24, /* of a parameter, after the binary point */
    QP_MOST_DENT_STEPS = 1 << 16,
    QP_WIDEST_DENT = 17,
    QP_MOST_SIZE = 4 * 17,
    QP_FINEST_MESH = 8,
    QP_MOST_FINER = 4,
    QP_USUAL_FINENESS = 4,
    QP_CREASE_STEPS = 32,
};

/* A perturbation, steps * QP_DENT_STEP * max(0, 1 - |p - centre|^2 / (QP_SUPPORT2 * width^2))^3. It has the centre and
 * the width of an octree cell. */
typedef struct qp_dent {
    int32_t level; /* the width is 2^level */
    int32_t cell[3];
    int32_t steps;
} qp_dent;

#define QP_DENT_STEP 0.25

typedef QP_ARRAY(qp_dent) qp_dents;

typedef struct qp_csg_function {
    qp_primitive primitive;
    bool divider;   /* it bounds no face, and only says where one function takes over from another */
    unsigned finer; /* steps of fineness, added for its faces */
    qp_dents dents;
} qp_csg_function;

/* A zeroed one can be released. */
typedef struct qp_csg {
    qp_part_frame frame;
    unsigned size;     /* see qp_csg_reach() */
    unsigned fineness; /* see qp_csg_sag() */
    unsigned crease;   /* 0, or it has hard edges where faces meet at a sharper angle than qp_csg_crease_cosine() */
    QP_ARRAY(qp_csg_function) functions;
    qp_indices rules;
} qp_csg;

/* The solid lies in the ball of this radius around the origin. Outside that, the rules mean nothing. */
static inline double qp_csg_reach(unsigned size) {
    return ldexp(4 + size % 4, (int)(size / 4));
}

/* How far an edge of the mesh may lie from its surface. Two steps halve it. */
static inline double qp_csg_sag(int fineness) {
    return ldexp(fineness & 1 ? 0.7 : 1, -(fineness - (fineness & 1)) / 2);
}

/* From 1 down to 0, in steps of about three degrees. */
static inline double qp_csg_crease_cosine(unsigned crease) {
    const double t = (double)crease / QP_CREASE_STEPS;
    return (1 - t * t) / (1 + t * t);
}

static inline double qp_dent_width(const qp_dent *dent) {
    return ldexp(1, dent->level);
}

static inline qp_point qp_dent_centre(const qp_dent *dent) {
    const qp_point cell = {{dent->cell[0] + 0.5, dent->cell[1] + 0.5, dent->cell[2] + 0.5}};
    return qp_point_scale(cell, qp_dent_width(dent));
}

/* Whether it is just the inside of one sphere or ellipsoid. */
static inline bool qp_csg_is_globe(const qp_csg *csg) {
    if (csg->functions.count != 1 || csg->rules.count != 3) return false;
    const qp_csg_function *only = &csg->functions.items[0];
    const uint32_t *rules = csg->rules.items;
    return (only->primitive.kind == QP_SPHERE || only->primitive.kind == QP_ELLIPSOID) && only->dents.count == 0 &&
           qp_rule_is_inside(rules) == (rules[1] & 1) && qp_rule_is_inside(rules + 2) != (rules[1] & 1);
}

static inline void qp_csg_release(qp_csg *csg) {
    for (size_t i = 0; i < csg->functions.count; i++) qp_free(csg->functions.items[i].dents.items);
    qp_free(csg->functions.items);
    qp_free(csg->rules.items);
    *csg = (qp_csg){0};
}

#endif
