#include "core/csg/primitive.h"

#define TILTS QP_ROLE_TILT, QP_ROLE_TILT
#define THRICE(role) role, role, role

const qp_kind_facts qp_kinds[QP_KIND_COUNT] = {
    {"plane", 3, {TILTS, QP_ROLE_OFFSET}},
    {"sphere", 4, {THRICE(QP_ROLE_PLACE), QP_ROLE_RADIUS}},
    {"cylinder", 5, {TILTS, QP_ROLE_PLACE, QP_ROLE_PLACE, QP_ROLE_RADIUS}},
    {"cone", 6, {TILTS, QP_ROLE_PLACE, QP_ROLE_PLACE, QP_ROLE_SLOPE, QP_ROLE_OFFSET}},
    {"ellipsoid", 9, {TILTS, QP_ROLE_TWIST, THRICE(QP_ROLE_PLACE), THRICE(QP_ROLE_RADIUS)}},
    {"general",
     10,
     {THRICE(QP_ROLE_COEFFICIENT), THRICE(QP_ROLE_COEFFICIENT), THRICE(QP_ROLE_COEFFICIENT), QP_ROLE_COEFFICIENT}},
};

qp_basis qp_primitive_basis(const qp_primitive *primitive) {
    const unsigned up = primitive->upright, next = (up + 1) % 3, last = (up + 2) % 3;
    qp_point axis, across = {{0, 0, 0}};
    axis.v[up] = across.v[next] = 1;
    axis.v[next] = primitive->x[0];
    axis.v[last] = primitive->x[1];
    across.v[up] = -primitive->x[0];
    axis = qp_point_unit(axis);
    if (primitive->kind == QP_ELLIPSOID) across = qp_point_step(across, qp_point_cross(axis, across), primitive->x[2]);
    across = qp_point_unit(across);
    return (qp_basis){{across, qp_point_cross(axis, across), axis}};
}

/* The bias keeps noise from giving two uprights to a diagonal. */
void qp_primitive_aim(qp_primitive *primitive, qp_point direction) {
    unsigned up = 0;
    for (unsigned axis = 1; axis < 3; axis++)
        if (fabs(direction.v[axis]) > 1.03 * fabs(direction.v[up])) up = axis;
    primitive->upright = up;
    for (unsigned k = 0; k < 2; k++)
        primitive->x[k] = direction.v[up] != 0 ? direction.v[(up + 1 + k) % 3] / direction.v[up] : 0;
}

void qp_cone_angle(const qp_primitive *cone, double *cosine, double *sine) {
    const double t = cone->x[4];
    *cosine = (1 - t * t) / (1 + t * t);
    *sine = 2 * t / (1 + t * t);
}

bool qp_primitive_is_sound(const qp_primitive *primitive) {
    const qp_kind_facts *facts = &qp_kinds[primitive->kind];
    for (size_t i = 0; i < facts->count; i++) {
        const double x = primitive->x[i];
        if (!(fabs(x) <= (qp_role_is_angle(facts->role[i]) ? QP_WIDEST_ANGLE : QP_LONGEST_LENGTH))) return false;
        if (facts->role[i] == QP_ROLE_RADIUS && x < 0x1p-6) return false;
    }
    return true;
}

/* Adds weight * (direction . p + shift)^2. */
static void add_square(qp_quadric *q, qp_point direction, double shift, double weight) {
    const double form[4] = {direction.v[0], direction.v[1], direction.v[2], shift};
    for (size_t i = 0; i < QP_QUADRIC_TERMS; i++) {
        const uint8_t *factors = QP_QUADRIC_FACTORS[i];
        q->c[i] += (factors[0] == factors[1] ? weight : 2 * weight) * form[factors[0]] * form[factors[1]];
    }
}

static qp_quadric oval(const qp_basis *basis, const double *centre, const double radii[3], qp_point origin) {
    const double half = (radii[0] + radii[1] + radii[2]) / 6;
    const qp_point from_centre = qp_point_sub(origin, (qp_point){{centre[0], centre[1], centre[2]}});
    qp_quadric q = {.c[9] = half};
    for (size_t k = 0; k < 3; k++)
        add_square(&q, basis->along[k], qp_point_dot(basis->along[k], from_centre), -half / (radii[k] * radii[k]));
    return q;
}

static qp_quadric tube(const qp_primitive *primitive, qp_point origin) {
    const qp_basis basis = qp_primitive_basis(primitive);
    const double *x = primitive->x;
    double weight = -0.5;
    qp_quadric q = {{0}};
    if (primitive->kind == QP_CONE) {
        double cosine, sine;
        qp_cone_angle(primitive, &cosine, &sine);
        add_square(&q, qp_point_scale(basis.along[2], sine), x[5] + sine * qp_point_dot(basis.along[2], origin), 0.5);
        weight *= cosine * cosine;
    } else {
        q.c[9] = x[4] / 2;
        weight /= x[4];
    }
    for (size_t k = 0; k < 2; k++)
        add_square(&q, basis.along[k], qp_point_dot(basis.along[k], origin) - x[2 + k], weight);
    return q;
}

qp_quadric qp_primitive_quadric(const qp_primitive *primitive, qp_point origin) {
    const double *x = primitive->x;
    switch (primitive->kind) {
    case QP_PLANE: {
        const qp_point n = qp_primitive_basis(primitive).along[2];
        return (qp_quadric){{[6] = -n.v[0], -n.v[1], -n.v[2], x[2] - qp_point_dot(n, origin)}};
    }
    case QP_SPHERE:
        return oval(&(qp_basis){{{{1, 0, 0}}, {{0, 1, 0}}, {{0, 0, 1}}}}, x, (double[]){x[3], x[3], x[3]}, origin);
    case QP_CYLINDER:
    case QP_CONE: return tube(primitive, origin);
    case QP_ELLIPSOID: {
        const qp_basis basis = qp_primitive_basis(primitive);
        return oval(&basis, x + 3, x + 6, origin);
    }
    default: {
        const double shrink = ldexp(1, -primitive->span);
        qp_quadric q;
        for (size_t i = 0; i < QP_QUADRIC_TERMS; i++) q.c[i] = x[i] * (i < 6 ? shrink * shrink : i < 9 ? shrink : 1);
        return qp_quadric_about(&q, qp_point_sub(origin, primitive->anchor));
    }
    }
}
