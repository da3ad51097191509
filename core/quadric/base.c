/* Least squares of the quadric's value over the surface, normalised by x^2 + y^2 + z^2 having coefficients that sum
 * to -3. That is linear, does not depend on how the part is turned, and is exact for a true ellipsoid. */
#include "core/quadric/base.h"

enum { UNKNOWNS = 9, MOST_FACETS = 16384 };

/* Sums over the surface of the products of nine terms and, last, of x^2 + y^2 + z^2. */
typedef struct moments {
    double sum[UNKNOWNS + 1][UNKNOWNS + 1];
} moments;

static void add_point(moments *m, qp_vec p, double per_unit, double weight) {
    const double x = p.v[0] * per_unit, y = p.v[1] * per_unit, z = p.v[2] * per_unit;
    const double terms[] = {x * x - z * z, y * y - z * z, x * y, x * z, y * z, x, y, z, 1, x * x + y * y + z * z};
    for (size_t i = 0; i <= UNKNOWNS; i++)
        for (size_t j = i; j <= UNKNOWNS; j++) m->sum[i][j] += weight * terms[i] * terms[j];
}

static moments surface_moments(const qp_bvh *surface, double per_unit) {
    moments m = {0};
    const size_t ids = surface->leaf_count * QP_LANES;
    const size_t stride = (ids / MOST_FACETS) | 1; /* odd, so that it meets every lane */
    for (size_t id = 0; id < ids; id += stride) {
        if (!qp_bvh_has(surface, id)) continue;
        const qp_facet facet = qp_facet_at(surface->leaves, id);
        const double weight = qp_length(qp_facet_normal(&facet));
        for (size_t k = 0; k < 3; k++)
            add_point(&m, qp_midpoint(facet.corner[k], facet.corner[(k + 1) % 3]), per_unit, weight);
    }
    for (size_t i = 1; i <= UNKNOWNS; i++)
        for (size_t j = 0; j < i; j++) m.sum[i][j] = m.sum[j][i];
    return m;
}

/* `ridge` pulls towards a sphere around the origin. The matrix is positive definite, so no pivoting is needed. */
static void solve(moments m, double ridge, double q[10]) {
    const double area = m.sum[8][8];
    for (size_t i = 0; i < 8; i++) m.sum[i][i] += ridge * area;
    for (size_t pivot = 0; pivot < UNKNOWNS; pivot++) {
        for (size_t row = 0; row < UNKNOWNS; row++) {
            const double share = row == pivot ? 0 : m.sum[row][pivot] / m.sum[pivot][pivot];
            for (size_t column = pivot; column <= UNKNOWNS; column++)
                m.sum[row][column] -= share * m.sum[pivot][column];
        }
    }
    for (size_t i = 0; i < UNKNOWNS; i++) q[i < 2 ? i : i + 1] = m.sum[i][UNKNOWNS] / m.sum[i][i];
    q[2] = -1 - q[0] - q[1];
    q[0] -= 1;
    q[1] -= 1;
}

/* Whether it is an ellipsoid within `reach` of the origin along each axis. If so, gives its mean slope. */
static bool is_contained(const double q[10], double reach, double *slope) {
    const double a = -q[0], b = -q[1], c = -q[2], d = -q[3] / 2, e = -q[4] / 2, f = -q[5] / 2;
    const double adjugate[3][3] = {{b * c - f * f, e * f - d * c, d * f - b * e},
                                   {e * f - d * c, a * c - e * e, d * e - a * f},
                                   {d * f - b * e, d * e - a * f, a * b - d * d}};
    const double determinant = a * adjugate[0][0] + d * adjugate[0][1] + e * adjugate[0][2];
    if (!(a > 0 && adjugate[2][2] > 0 && determinant > 0)) return false;
    double centre[3], peak = q[9];
    for (size_t i = 0; i < 3; i++) {
        centre[i] = (adjugate[i][0] * q[6] + adjugate[i][1] * q[7] + adjugate[i][2] * q[8]) / (2 * determinant);
        peak += centre[i] * q[6 + i] / 2;
    }
    if (!(peak > 0)) return false;
    for (size_t i = 0; i < 3; i++)
        if (!(fabs(centre[i]) + sqrt(peak * adjugate[i][i] / determinant) < reach)) return false;
    *slope = 2 * sqrt(peak);
    return true;
}

void qp_fit_base(qp_field *field, const qp_bvh *surface) {
    const double quarter = ldexp(0.25, (int)field->depth);
    const moments m = surface_moments(surface, 1 / quarter);
    double q[10], slope = 0;
    bool fits = false;
    for (int exponent = -30; exponent <= 6 && !fits; exponent += 2) {
        solve(m, ldexp(1, exponent), q);
        fits = is_contained(q, 1.8, &slope) && slope > 0.02;
    }
    if (!fits) { /* a part too small to measure: a sphere of one unit */
        const double speck[10] = {-1, -1, -1, [9] = 1 / (quarter * quarter)};
        for (size_t i = 0; i < 10; i++) q[i] = speck[i];
        slope = 2 / quarter;
    }
    for (size_t i = 0; i < 10; i++) {
        const double coefficient = round(q[i] / slope * quarter * QP_FIELD_SUBUNITS);
        field->base[i] = (int32_t)fmax(fmin(coefficient, QP_FIELD_MAX_COEFFICIENT), -QP_FIELD_MAX_COEFFICIENT);
    }
}

bool qp_base_suffices(const qp_field *field, const qp_bvh *surface, float reach) {
    float base[10];
    qp_field_base_floats(field, base);
    for (const qp_facets8 *leaf = surface->leaves; leaf < surface->leaves + surface->leaf_count; leaf++) {
        for (size_t k = 0; k < 4; k++) {
            qp_samples8 samples = {.at = leaf->corner[k % 3]};
            for (size_t lane = 0; k == 3 && lane < QP_LANES; lane++) {
                const qp_facet facet = qp_facet_at(leaf, lane);
                qp_set_lane(&samples.at, lane, qp_facet_centre(&facet));
            }
            surface->kernels->set_quadric(base, &samples);
            for (size_t lane = 0; lane < QP_LANES; lane++)
                if (fabsf(samples.value[lane]) > reach * qp_length(qp_lane(&samples.gradient, lane))) return false;
        }
    }
    return true;
}
