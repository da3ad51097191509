#include "core/mesh/surface.h"

bool qp_surface_in_frame(qp_surface *out, const qp_mesh *mesh, qp_point origin, double unit) {
    *out = (qp_surface){0};
    if (!QP_RESERVE(&out->points, mesh->points.count) || !QP_RESERVE(&out->triangles, mesh->triangles.count))
        return false;
    out->points.count = mesh->points.count;
    out->triangles.count = mesh->triangles.count;
    for (size_t v = 0; v < mesh->points.count; v++)
        for (size_t axis = 0; axis < 3; axis++)
            out->points.items[v].v[axis] = (float)(mesh->points.items[v].v[axis] / unit - origin.v[axis]);
    for (size_t t = 0; t < mesh->triangles.count; t++) out->triangles.items[t] = mesh->triangles.items[t];
    return true;
}

qp_vec qp_facet_weights(const qp_facet *facet, qp_vec p) {
    const qp_vec ab = qp_sub(facet->corner[1], facet->corner[0]), ac = qp_sub(facet->corner[2], facet->corner[0]);
    const qp_vec ap = qp_sub(p, facet->corner[0]), normal = qp_cross(ab, ac), turned = qp_cross(normal, ap);
    const float size2 = qp_dot(normal, normal), u = qp_dot(ac, turned) / size2, v = -qp_dot(ab, turned) / size2;
    if (u >= 0 && v >= 0 && u + v <= 1) return (qp_vec){{1 - u - v, u, v}};
    qp_vec best = {{1, 0, 0}};
    float least2 = INFINITY;
    for (size_t k = 0; k < 3; k++) {
        const qp_vec from = qp_sub(p, facet->corner[k]), edge = qp_sub(facet->corner[(k + 1) % 3], facet->corner[k]);
        const float t = qp_clamp(qp_dot(from, edge) / qp_dot(edge, edge), 0, 1),
                    distance2 = qp_distance2(from, qp_scale(edge, t));
        if (!(distance2 < least2)) continue;
        least2 = distance2;
        best.v[k] = 1 - t;
        best.v[(k + 1) % 3] = t;
        best.v[(k + 2) % 3] = 0;
    }
    return best;
}
