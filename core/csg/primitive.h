/* Quadrics by their natural parameters. The numbers and formulas here are part of the file format. */
#ifndef QP_CORE_CSG_PRIMITIVE_H
#define QP_CORE_CSG_PRIMITIVE_H

#include "core/mesh/quadric.h"

/* With z along the axis, and r the distance from it or from the centre, each is positive where: */
typedef enum qp_kind {
    QP_PLANE,     /* tilt, tilt, offset: z < offset */
    QP_SPHERE,    /* centre x, y, z, radius: r < radius */
    QP_CYLINDER,  /* tilt, tilt, place across the axis twice, radius: r < radius */
    QP_CONE,      /* the same four, tan(a / 2), offset: r cos(a) < |offset + z sin(a)|. It has two nappes */
    QP_ELLIPSOID, /* tilt, tilt, the tangent of a twist about the axis, centre x, y, z, three radii */
    QP_GENERAL,   /* ten coefficients, for the coordinates (p - anchor) / 2^span */
    QP_KIND_COUNT
} qp_kind;

/* What a parameter measures. Angles come before lengths. */
typedef enum qp_role {
    QP_ROLE_TILT,
    QP_ROLE_SLOPE,
    QP_ROLE_TWIST,
    QP_ROLE_PLACE,
    QP_ROLE_RADIUS,
    QP_ROLE_OFFSET,
    QP_ROLE_COEFFICIENT,
    QP_ROLE_COUNT
} qp_role;

#define QP_MOST_PARAMETERS 10U

typedef struct qp_kind_facts {
    const char *name;
    size_t count;
    qp_role role[QP_MOST_PARAMETERS];
} qp_kind_facts;

extern const qp_kind_facts qp_kinds[QP_KIND_COUNT];

/* No angle's parameter is larger, nor any length. */
#define QP_WIDEST_ANGLE 2.0
#define QP_LONGEST_LENGTH 0x1p24

typedef struct qp_primitive {
    qp_kind kind;
    unsigned upright; /* the coordinate axis that its own is tilted from */
    int span;
    qp_point anchor; /* in multiples of 2^span */
    double x[QP_MOST_PARAMETERS];
} qp_primitive;

/* Two directions across the axis, and the axis. */
typedef struct qp_basis {
    qp_point along[3];
} qp_basis;

static inline bool qp_role_is_angle(qp_role role) {
    return role <= QP_ROLE_TWIST;
}

static inline bool qp_kind_has_axis(qp_kind kind) {
    return qp_kinds[kind].role[0] == QP_ROLE_TILT;
}

/* Of a kind that has an axis; twisted, for an ellipsoid. */
qp_basis qp_primitive_basis(const qp_primitive *primitive);
/* Sets the upright and the tilts, for this direction or its opposite. */
void qp_primitive_aim(qp_primitive *primitive, qp_point direction);
/* A cone's cos(a) and sin(a). */
void qp_cone_angle(const qp_primitive *cone, double *cosine, double *sine);

/* Whether the parameters are in range, and radii positive. */
bool qp_primitive_is_sound(const qp_primitive *primitive);
/* For the coordinates p - origin. Except on cones, the gradient on the surface is about 1. */
qp_quadric qp_primitive_quadric(const qp_primitive *primitive, qp_point origin);

#endif
