#include "core/patch/density.h"

#include "core/base/scale.h"
#include "core/mesh/point.h"

enum { BINS = 512, BIN_WIDTH = QP_SCALE_OCTAVE / 8, LOWEST_SCALE = -48 * QP_SCALE_OCTAVE };

/* The larger singular value of the map from the triangle's plane to UVs. */
double qp_uv_density(const qp_mesh *mesh, const qp_channel *uvs, size_t triangle) {
    const uint32_t *v = mesh->triangles.items[triangle].v;
    const qp_point a = qp_point_sub(mesh->points.items[v[1]], mesh->points.items[v[0]]);
    const qp_point b = qp_point_sub(mesh->points.items[v[2]], mesh->points.items[v[0]]);
    const double *uv[3];
    for (size_t k = 0; k < 3; k++) uv[k] = &uvs->values.items[2 * (size_t)uvs->index.items[3 * triangle + k]];
    const qp_point p = {{uv[1][0] - uv[0][0], uv[1][1] - uv[0][1], 0}},
                   q = {{uv[2][0] - uv[0][0], uv[2][1] - uv[0][1], 0}};
    const qp_point normal = qp_point_cross(a, b);
    const double area2 = qp_point_dot(normal, normal), uv_area = qp_point_cross(p, q).v[2];
    if (!(area2 > 1e-20 * qp_point_dot(a, a) * qp_point_dot(b, b))) return 0;
    const double mean2 = (qp_point_dot(b, b) * qp_point_dot(p, p) + qp_point_dot(a, a) * qp_point_dot(q, q) -
                          2 * qp_point_dot(a, b) * qp_point_dot(p, q)) /
                         (2 * area2);
    const double density = sqrt(mean2 + sqrt(fmax(mean2 * mean2 - uv_area * uv_area / area2, 0)));
    return isfinite(density) ? density : 0;
}

static double quantile(const double area[BINS], double wanted) {
    int32_t bin = 0;
    for (double below = area[0]; below < wanted && bin < BINS - 1;) below += area[++bin];
    return qp_scale_value(LOWEST_SCALE + bin * BIN_WIDTH);
}

qp_density_range qp_uv_density_range(const qp_mesh *mesh, const qp_channel *uvs, double length) {
    double area[BINS] = {0}, total = 0;
    for (size_t t = 0; t < mesh->triangles.count; t++) {
        const double density = fmin(length * qp_uv_density(mesh, uvs, t), 1e30);
        if (!(density > 0)) continue;
        const double size = qp_point_length(qp_triangle_normal(mesh->points.items, mesh->triangles.items[t]));
        const int32_t bin = (qp_scale_below(density) - LOWEST_SCALE) / BIN_WIDTH;
        area[bin < 0 ? 0 : bin < BINS ? bin : BINS - 1] += size;
        total += size;
    }
    return total > 0 ? (qp_density_range){quantile(area, 0.1 * total), quantile(area, 0.9 * total)}
                     : (qp_density_range){0, 0};
}
