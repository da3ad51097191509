#include "core/caoen/domain.h"

#include "core/base/series.h"

enum { TORUS_SIDE = 6 };

static double radius_of(qp_domain domain, size_t circle) {
    const double a = domain.aspect, b = QP_ASPECT_STEPS - domain.aspect;
    return (circle ? b : a) / sqrt(a * a + b * b);
}

static void set_length(double *x, size_t count, double wanted) {
    double length2 = 0;
    for (size_t k = 0; k < count; k++) length2 += x[k] * x[k];
    if (length2 == 0) x[0] = length2 = 1;
    const double factor = wanted / sqrt(length2);
    for (size_t k = 0; k < count; k++) x[k] *= factor;
}

qp_site qp_domain_settle(qp_domain domain, qp_site near) {
    if (!domain.aspect) set_length(near.x, 3, 1);
    for (size_t c = 0; domain.aspect && c < 2; c++) set_length(near.x + 2 * c, 2, radius_of(domain, c));
    return near;
}

qp_site qp_domain_site(qp_domain domain, qp_point coordinates) {
    const double *c = coordinates.v;
    if (!domain.aspect) return qp_domain_settle(domain, (qp_site){{c[0], c[1], c[2], 0}});
    return qp_domain_settle(
        domain, (qp_site){{qp_cos_turns(c[0]), qp_sin_turns(c[0]), qp_cos_turns(c[1]), qp_sin_turns(c[1])}});
}

void qp_domain_tangents(qp_domain domain, qp_site site, qp_site tangents[2]) {
    const double *x = site.x;
    if (domain.aspect) {
        const double a = radius_of(domain, 0), b = radius_of(domain, 1);
        tangents[0] = (qp_site){{-x[1] / a, x[0] / a, 0, 0}};
        tangents[1] = (qp_site){{0, 0, -x[3] / b, x[2] / b}};
        return;
    }
    const qp_point out = {{x[0], x[1], x[2]}}, axis = {{fabs(x[0]) < 0.7, fabs(x[0]) >= 0.7, 0}};
    const qp_point u = qp_point_unit(qp_point_cross(axis, out)), v = qp_point_cross(out, u);
    tangents[0] = (qp_site){{u.v[0], u.v[1], u.v[2], 0}};
    tangents[1] = (qp_site){{v.v[0], v.v[1], v.v[2], 0}};
}

/* ---- The grid: an unfolded octahedron, or the rim of a diamond for each circle. Coordinates are from -1 to 1. ---- */

static void fold_corners(double *c) {
    const double first = copysign(1 - fabs(c[1]), c[0]);
    c[1] = copysign(1 - fabs(c[0]), c[1]);
    c[0] = first;
}

qp_grid_cell qp_domain_cell(qp_domain domain, qp_site site, unsigned bits) {
    const double *x = site.x, side = 1U << bits;
    double c[2];
    for (size_t k = 0; k < 2; k++)
        c[k] = domain.aspect ? copysign(1 - x[2 * k] / (fabs(x[2 * k]) + fabs(x[2 * k + 1])), x[2 * k + 1]) / 2
                             : x[k] / (fabs(x[0]) + fabs(x[1]) + fabs(x[2]));
    if (!domain.aspect && x[2] < 0) fold_corners(c);
    qp_grid_cell cell;
    for (size_t k = 0; k < 2; k++) cell.at[k] = (uint32_t)fmin(fmax((c[k] + 1) / 2 * side, 0), side - 1);
    return cell;
}

qp_site qp_domain_centre(qp_domain domain, qp_grid_cell cell, unsigned bits) {
    double c[2];
    for (size_t k = 0; k < 2; k++) c[k] = (2.0 * cell.at[k] + 1) / (1U << bits) - 1;
    qp_site site = {{0}};
    for (size_t k = 0; domain.aspect && k < 2; k++) {
        site.x[2 * k] = 1 - 2 * fabs(c[k]);
        site.x[2 * k + 1] = copysign(1 - fabs(site.x[2 * k]), c[k]);
    }
    if (domain.aspect) return qp_domain_settle(domain, site);
    const double height = 1 - fabs(c[0]) - fabs(c[1]);
    if (height < 0) fold_corners(c);
    return qp_domain_settle(domain, (qp_site){{c[0], c[1], height, 0}});
}

/* ---- Meshes ---- */

static bool octahedron(qp_sites *sites, qp_triangles *triangles) {
    for (size_t v = 0; v < 6; v++) {
        qp_site site = {{0}};
        site.x[v / 2] = v % 2 ? -1 : 1;
        if (!QP_PUSH(sites, site)) return false;
    }
    for (uint32_t octant = 0; octant < 8; octant++) {
        const uint32_t x = octant & 1, y = 2 + (octant >> 1 & 1), z = 4 + (octant >> 2);
        if (!QP_PUSH(triangles, (x + y + z) % 2 ? (qp_triangle){{x, z, y}} : (qp_triangle){{x, y, z}})) return false;
    }
    return true;
}

bool qp_domain_mesh(qp_domain domain, qp_sites *sites, qp_triangles *triangles) {
    if (!domain.aspect) return octahedron(sites, triangles);
    for (uint32_t here = 0; here < TORUS_SIDE * TORUS_SIDE; here++) {
        const uint32_t u = here % TORUS_SIDE, v = here / TORUS_SIDE;
        const uint32_t next_u = (u + 1) % TORUS_SIDE, next_row = (v + 1) % TORUS_SIDE * TORUS_SIDE;
        if (!QP_PUSH(sites, qp_domain_site(domain, (qp_point){{(double)u / TORUS_SIDE, (double)v / TORUS_SIDE, 0}})) ||
            !QP_PUSH(triangles, (qp_triangle){{here, here - u + next_u, next_row + next_u}}) ||
            !QP_PUSH(triangles, (qp_triangle){{here, next_row + next_u, next_row + u}}))
            return false;
    }
    return true;
}
