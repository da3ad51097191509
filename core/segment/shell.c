#include "core/segment/shell.h"

#include "core/base/map.h"
#include "core/mesh/edges.h"

/* 50 degrees, so that a hole with eight sides can still be round. */
#define CREASE_COSINE 0.64
#define ALIGNED_COSINE 0.8
/* A general quadric whose gradient falls this low is about to cross itself. */
#define LEAST_SLOPE 0.2

bool qp_shell_make(qp_shell *out, const qp_mesh *mesh, const qp_part_frame *frame, const qp_work *work,
                   qp_arena *arena) {
    const size_t vertices = mesh->points.count, count = mesh->triangles.count;
    *out = (qp_shell){
        .mesh = {{QP_ALLOC(arena, qp_point, vertices), vertices, 0}, {QP_ALLOC(arena, qp_triangle, count), count, 0}},
        .facets = QP_ALLOC(arena, qp_shell_facet, count)};
    if (arena->failed) return false;
    qp_point *points = out->mesh.points.items;
    const double per_unit = 1 / qp_scale_value(frame->scale);
    double reach2 = 0;
#pragma omp parallel for num_threads(qp_team(work, vertices, 4096)) reduction(max : reach2)
    for (size_t v = 0; v < vertices; v++) {
        points[v] = qp_point_sub(qp_point_scale(mesh->points.items[v], per_unit), qp_frame_origin(frame));
        if (qp_point_dot(points[v], points[v]) > reach2) reach2 = qp_point_dot(points[v], points[v]);
    }
    out->reach = sqrt(reach2);
#pragma omp parallel for num_threads(qp_team(work, count, 4096))
    for (size_t t = 0; t < count; t++) {
        uint32_t *v = out->mesh.triangles.items[t].v;
        for (uint32_t k = 0; k < 3; k++) v[k] = mesh->triangles.items[t].v[frame->inward ? qp_turned_corner(k) : k];
        double longest2 = 1e-60;
        for (size_t k = 0; k < 3; k++) {
            const qp_point edge = qp_point_sub(points[v[k]], points[v[(k + 1) % 3]]);
            if (qp_point_dot(edge, edge) > longest2) longest2 = qp_point_dot(edge, edge);
        }
        const qp_point normal = qp_triangle_normal(points, out->mesh.triangles.items[t]);
        const double twice = qp_point_length(normal);
        out->facets[t] =
            (qp_shell_facet){qp_point_scale(normal, 1 / (twice + 1e-60)), twice / 2, twice / sqrt(longest2)};
    }
    for (size_t t = 0; t < count; t++) out->area += out->facets[t].area;
    return true;
}

bool qp_shell_link(qp_shell *shell, const qp_work *work, qp_arena *arena) {
    shell->twin = qp_twins_find(&shell->mesh.triangles, shell->mesh.points.count, work, arena);
    return shell->twin != NULL;
}

bool qp_shell_is_crease(const qp_shell *shell, uint32_t corner, double noise) {
    if (shell->twin[corner] == QP_NONE) return true;
    const qp_shell_facet *a = &shell->facets[corner / 3], *b = &shell->facets[shell->twin[corner] / 3];
    return qp_point_dot(a->normal, b->normal) < CREASE_COSINE && a->height > 4 * noise && b->height > 4 * noise;
}

qp_misfit qp_misfit_of(const qp_shell *shell, const qp_surface_fit *fit, uint32_t triangle) {
    const qp_implicit *f = &fit->function;
    qp_point at[3], gradient;
    double distance[3], least_slope2 = INFINITY;
    qp_misfit m = {.lo = INFINITY, .hi = -INFINITY};
    for (uint32_t k = 0; k < 3; k++) {
        at[k] = qp_shell_corner(shell, 3 * triangle + k);
        const double value = qp_implicit_sample(f, at[k], &gradient);
        distance[k] = f->flat ? value : qp_quadric_step(&f->quadric, value, gradient);
        m.lo = distance[k] < m.lo ? distance[k] : m.lo;
        m.hi = distance[k] > m.hi ? distance[k] : m.hi;
        if (fit->primitive.kind == QP_GENERAL) least_slope2 = fmin(least_slope2, qp_point_dot(gradient, gradient));
        m.corners2 += distance[k] * distance[k] / 3;
    }
    m.shared2 = (distance[0] * distance[1] + distance[1] * distance[2] + distance[2] * distance[0]) / 3;
    m.corners = qp_misfit_largest(&m);
    const double centre = qp_implicit_sample(f, qp_shell_centre(shell, triangle), &gradient);
    const double per_slope = f->flat ? 1 : 1 / (qp_point_length(gradient) + 1e-30);
    for (size_t k = 0; k < 4; k++) {
        const qp_point a = at[k % 3], b = at[(k + 1) % 3];
        const double d = k == 3     ? centre * per_slope
                         : f->dents ? qp_implicit_value(f, qp_point_middle(a, b)) * per_slope
                                    : (distance[k] + distance[(k + 1) % 3]) / 2 -
                                          qp_quadric_bend(&f->quadric, qp_point_sub(a, b)) * per_slope / 4;
        m.lo = d < m.lo ? d : m.lo;
        m.hi = d > m.hi ? d : m.hi;
        m.mean += k < 3 ? d / 3 : 0;
    }
    const qp_shell_facet *facet = &shell->facets[triangle];
    const double cosine = qp_point_dot(facet->normal, gradient) * (fit->positive_inside ? -per_slope : per_slope);
    /* Only a small triangle can be steep by chance; distances that grow across a large one mean another face. */
    const double doubt = 0.01 + fmin(4 * m.corners + 0.5 * qp_misfit_largest(&m), 1);
    m.aligned = (ALIGNED_COSINE - cosine) * facet->height <= doubt && least_slope2 > LEAST_SLOPE * LEAST_SLOPE;
    return m;
}

bool qp_tract_fits(const qp_shell *shell, const qp_surface_fit *fit, qp_tract tract, qp_leeway leeway) {
    /* In interleaved sweeps, to meet a bad part early. */
    const size_t stride = qp_tract_stride(tract, 16);
    for (size_t start = 0; start < stride; start++) {
        for (size_t i = start; i < tract.count; i += stride) {
            const qp_misfit misfit = qp_misfit_of(shell, fit, tract.triangles[i]);
            if (!qp_misfit_within(&misfit, leeway)) return false;
        }
    }
    return true;
}

qp_misfit qp_tract_misfit(const qp_shell *shell, const qp_surface_fit *fit, qp_tract tract) {
    qp_misfit all = {.lo = INFINITY, .hi = -INFINITY, .aligned = true};
    const double area = qp_tract_area(shell, tract) + 1e-30;
    for (const uint32_t *t = tract.triangles; t < tract.triangles + tract.count; t++) {
        const qp_misfit m = qp_misfit_of(shell, fit, *t);
        all.corners = m.corners > all.corners ? m.corners : all.corners;
        all.lo = m.lo < all.lo ? m.lo : all.lo;
        all.hi = m.hi > all.hi ? m.hi : all.hi;
        all.corners2 += m.corners2 * shell->facets[*t].area / area;
        all.shared2 += m.shared2 * shell->facets[*t].area / area;
        all.mean += m.mean * shell->facets[*t].area / area;
        all.aligned &= m.aligned;
    }
    return all;
}

double qp_tract_area(const qp_shell *shell, qp_tract tract) {
    double area = 0;
    for (size_t i = 0; i < tract.count; i++) area += shell->facets[tract.triangles[i]].area;
    return area;
}
