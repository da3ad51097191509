#include "core/segment/fit.h"

/* In the part's reaches: anything flatter is taken for a plane. */
#define LARGEST_RADIUS 50

static const qp_point ORIGIN = {{0, 0, 0}};

qp_sampling qp_sampling_of(const qp_shell *shell, qp_tract tract, size_t most) {
    qp_sampling s = {
        shell, tract, qp_tract_stride(tract, most), {.origin = qp_shell_centre(shell, tract.triangles[0])}};
    for (size_t i = 0; i < tract.count; i += s.stride)
        for (uint32_t k = 0, t = tract.triangles[i]; k < 3; k++)
            qp_moments_add(&s.moments, qp_shell_corner(shell, 3 * t + k), shell->facets[t].area + 1e-9);
    return s;
}

/* ---- Guesses, for the coordinates of the moments ---- */

/* One triangle of a sampling. */
typedef struct spot {
    qp_point at, normal;
    double weight; /* they sum to 1 */
} spot;

static spot spot_at(const qp_sampling *s, size_t i) {
    const uint32_t t = s->tract.triangles[i];
    return (spot){qp_point_sub(qp_shell_centre(s->shell, t), s->moments.origin), s->shell->facets[t].normal,
                  3 * (s->shell->facets[t].area + 1e-9) / s->moments.sum[9][9]};
}

static qp_primitive guess_plane(const qp_sampling *s) {
    qp_point mean;
    qp_primitive plane = {.kind = QP_PLANE};
    const qp_eigen spread = qp_moments_spread(&s->moments, &mean);
    qp_primitive_aim(&plane, qp_point_of(spread.vector[0]));
    return qp_primitive_moved(&plane, mean);
}

/* The centre is nearest to the lines along the normals. */
static qp_primitive guess_sphere(const qp_sampling *s) {
    qp_primitive sphere = {.kind = QP_SPHERE};
    qp_symmetric across = {.size = 3};
    for (size_t i = 0; i < s->tract.count; i += s->stride) {
        const spot p = spot_at(s, i);
        for (size_t j = 0; j < 3; j++) {
            for (size_t k = 0; k < 3; k++) {
                const double entry = p.weight * ((j == k) - p.normal.v[j] * p.normal.v[k]);
                across.at[j][k] += entry;
                sphere.x[j] += entry * p.at.v[k];
            }
        }
    }
    qp_solve_symmetric(&across, 1e-9, sphere.x);
    for (size_t i = 0; i < s->tract.count; i += s->stride) {
        const spot p = spot_at(s, i);
        sphere.x[3] += p.weight * qp_point_length(qp_point_sub(p.at, qp_point_of(sphere.x)));
    }
    return sphere;
}

/* All normals of a cone make one angle with its axis; on a cylinder that is a right one. */
static qp_point guess_axis(const qp_sampling *s, qp_kind kind) {
    double spread[3][3] = {{0}};
    qp_point mean = ORIGIN;
    for (size_t i = 0; i < s->tract.count; i += s->stride) {
        const spot p = spot_at(s, i);
        mean = qp_point_step(mean, p.normal, p.weight);
        for (size_t j = 0; j < 9; j++) spread[j / 3][j % 3] += p.weight * p.normal.v[j / 3] * p.normal.v[j % 3];
    }
    for (size_t j = 0; kind == QP_CONE && j < 9; j++) spread[j / 3][j % 3] -= mean.v[j / 3] * mean.v[j % 3];
    const qp_eigen eigen = qp_eigen_of((const double(*)[3])spread);
    return qp_point_of(eigen.vector[0]);
}

/* The lines along the normals meet the axis. */
static qp_primitive guess_tube(const qp_sampling *s, qp_kind kind) {
    qp_primitive tube = {.kind = kind};
    qp_primitive_aim(&tube, guess_axis(s, kind));
    const qp_basis b = qp_primitive_basis(&tube);
    qp_symmetric across = {.size = 2};
    for (size_t i = 0; i < s->tract.count; i += s->stride) {
        const spot p = spot_at(s, i);
        const double side[2] = {-qp_point_dot(p.normal, b.along[1]), qp_point_dot(p.normal, b.along[0])};
        const double reach = side[0] * qp_point_dot(p.at, b.along[0]) + side[1] * qp_point_dot(p.at, b.along[1]);
        for (size_t j = 0; j < 4; j++) across.at[j / 2][j % 2] += p.weight * side[j / 2] * side[j % 2];
        for (size_t j = 0; j < 2; j++) tube.x[2 + j] += p.weight * side[j] * reach;
    }
    qp_solve_symmetric(&across, 1e-9, tube.x + 2);

    double radius = 0, height = 0, outward = 0, upward = 0;
    for (size_t i = 0; i < s->tract.count; i += s->stride) {
        const spot p = spot_at(s, i);
        qp_point radial = ORIGIN;
        for (size_t j = 0; j < 2; j++)
            radial = qp_point_step(radial, b.along[j], qp_point_dot(p.at, b.along[j]) - tube.x[2 + j]);
        radius += p.weight * qp_point_length(radial);
        height += p.weight * qp_point_dot(p.at, b.along[2]);
        outward += p.weight * qp_point_dot(p.normal, qp_point_unit(radial));
        upward += p.weight * qp_point_dot(p.normal, b.along[2]);
    }
    const double length = sqrt(outward * outward + upward * upward) + 1e-30;
    const double cosine = fabs(outward) / length, sine = (outward < 0 ? upward : -upward) / length;
    tube.x[4] = kind == QP_CONE ? sine / (1 + cosine) : radius;
    if (kind == QP_CONE) tube.x[5] = radius * cosine - height * sine;
    return tube;
}

/* ---- Fits ---- */

void qp_fit_set(qp_surface_fit *fit, qp_primitive primitive) {
    fit->primitive = primitive;
    fit->function = (qp_implicit){qp_primitive_quadric(&primitive, ORIGIN), .flat = primitive.kind == QP_PLANE};
}

static double finish(const qp_sampling *s, qp_primitive local, qp_surface_fit *out) {
    double error2;
    if (local.kind == QP_GENERAL) {
        qp_quadric q;
        error2 = qp_moments_solve(&s->moments, &q);
        local = (qp_primitive){.kind = QP_GENERAL};
        for (size_t i = 0; i < QP_QUADRIC_TERMS; i++) local.x[i] = q.c[i];
    } else {
        error2 = qp_refine(&local, &s->moments, ORIGIN, local.kind == QP_PLANE ? ~0U : 0);
    }
    for (size_t i = 0; local.kind != QP_GENERAL && i < qp_kinds[local.kind].count; i++)
        if (!(fabs(local.x[i]) < LARGEST_RADIUS * s->shell->reach)) return INFINITY;
    if (!(error2 < INFINITY) || !qp_primitive_is_sound(&local)) return INFINITY;
    qp_fit_set(out, qp_primitive_moved(&local, s->moments.origin));
    double uphill = 0;
    for (size_t i = 0; i < s->tract.count; i += s->stride) {
        const spot p = spot_at(s, i);
        const qp_point at = qp_point_step(p.at, s->moments.origin, 1);
        uphill += p.weight * qp_point_dot(p.normal, qp_quadric_gradient(&out->function.quadric, at));
    }
    out->positive_inside = uphill < 0;
    return sqrt(error2);
}

double qp_fit_kind(const qp_sampling *sampling, qp_kind kind, qp_surface_fit *out) {
    switch (kind) {
    case QP_PLANE: return finish(sampling, guess_plane(sampling), out);
    case QP_SPHERE: return finish(sampling, guess_sphere(sampling), out);
    case QP_CYLINDER:
    case QP_CONE: return finish(sampling, guess_tube(sampling, kind), out);
    default: return finish(sampling, (qp_primitive){.kind = QP_GENERAL}, out);
    }
}

double qp_fit_again(const qp_sampling *sampling, qp_surface_fit *fit) {
    if (fit->primitive.kind == QP_PLANE) return qp_fit_kind(sampling, QP_PLANE, fit);
    return finish(sampling, qp_primitive_moved(&fit->primitive, qp_point_scale(sampling->moments.origin, -1)), fit);
}

/* Two rings of vertices lie on a sphere as well as on a cone, but the triangles between them follow the cone. */
bool qp_fit_simplest(const qp_sampling *sampling, qp_kind last, qp_leeway leeway, double rms, qp_surface_fit *out) {
    bool found = false;
    double sag = 0;
    for (qp_kind kind = QP_PLANE; kind <= last; kind = kind == QP_CONE ? QP_GENERAL : kind + 1) {
        if (found && (out->primitive.kind != QP_SPHERE || kind == QP_GENERAL)) break;
        if (!qp_is_overdetermined(kind, sampling->tract.count)) break;
        qp_surface_fit fit;
        if (!(qp_fit_kind(sampling, kind, &fit) <= rms) ||
            !qp_tract_fits(sampling->shell, &fit, sampling->tract, leeway))
            continue;
        const double own = kind == QP_PLANE || kind == QP_GENERAL
                               ? 0
                               : fabs(qp_tract_misfit(sampling->shell, &fit, sampling->tract).mean);
        if (!found || own < 0.7 * sag) *out = fit, sag = own;
        found = true;
    }
    return found;
}

void qp_recognise_ellipsoid(qp_surface_fit *fit, double reach) {
    if (fit->primitive.kind != QP_GENERAL) return;
    const double *c = fit->function.quadric.c;
    const qp_eigen e = qp_eigen_of(
        (const double[3][3]){{c[0], c[3] / 2, c[4] / 2}, {c[3] / 2, c[1], c[5] / 2}, {c[4] / 2, c[5] / 2, c[2]}});
    if (!(e.value[0] * e.value[2] > 0)) return;
    qp_point centre = ORIGIN;
    for (size_t k = 0; k < 3; k++)
        centre = qp_point_step(centre, qp_point_of(e.vector[k]),
                               -qp_point_dot(qp_point_of(e.vector[k]), qp_point_of(c + 6)) / (2 * e.value[k]));
    const double peak = qp_quadric_value(&fit->function.quadric, centre);
    double radii[3];
    for (size_t k = 0; k < 3; k++) {
        if (!(-peak / e.value[k] > 0 && -peak / e.value[k] < reach * reach)) return;
        radii[k] = sqrt(-peak / e.value[k]);
    }
    /* Its axis is the one with the odd radius, so that a spheroid needs no twist. */
    const size_t axis = fabs(radii[0] - radii[1]) > fabs(radii[2] - radii[1]) ? 0 : 2;
    qp_primitive oval = {.kind = QP_ELLIPSOID};
    qp_primitive_aim(&oval, qp_point_of(e.vector[axis]));
    const qp_basis b = qp_primitive_basis(&oval);
    const double along[2] = {qp_point_dot(qp_point_of(e.vector[1]), b.along[0]),
                             qp_point_dot(qp_point_of(e.vector[1]), b.along[1])};
    const size_t middle = fabs(along[1]) > fabs(along[0]);
    oval.x[2] = middle ? -along[0] / along[1] : along[1] / along[0];
    for (size_t k = 0; k < 3; k++) oval.x[3 + k] = centre.v[k];
    oval.x[6 + middle] = radii[1];
    oval.x[7 - middle] = radii[2 - axis];
    oval.x[8] = radii[axis];
    if (!qp_primitive_is_sound(&oval)) return;
    qp_fit_set(fit, oval);
    fit->positive_inside ^= peak < 0;
}

void qp_fit_shift(qp_surface_fit *fit, double distance) {
    qp_primitive shifted = fit->primitive;
    const qp_kind_facts *facts = &qp_kinds[shifted.kind];
    for (size_t i = 0; i < facts->count; i++)
        if (facts->role[i] == QP_ROLE_RADIUS || i + 1 == facts->count) shifted.x[i] -= distance;
    if (qp_primitive_is_sound(&shifted)) qp_fit_set(fit, shifted);
}
