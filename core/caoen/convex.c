#include "core/caoen/convex.h"

#include "core/caoen/facets.h"

enum { MOST_NEWTON_STEPS = 100 };

/* Of the solid's own size in each direction. */
#define SAG 2e-3

/* Terms are taken relative to the largest, so that no power overflows. */
double qp_convex_gauge(const qp_convex *convex, qp_point offset, qp_point *slope) {
    double reach[QP_MOST_CONVEX_KEYS], largest = 0, sum = 0;
    for (size_t k = 0; k < convex->count; k++) {
        reach[k] = qp_point_dot(offset, convex->w[k]);
        largest = reach[k] > largest ? reach[k] : largest;
    }
    qp_point pull = {{0, 0, 0}};
    for (size_t k = 0; k < convex->count; k++) {
        if (!(reach[k] > 0)) continue;
        const double term = qp_convex_power(reach[k] / largest, convex->squarings);
        sum += term;
        if (slope) pull = qp_point_step(pull, convex->w[k], term / reach[k]);
    }
    const double gauge = largest * qp_convex_root(sum, convex->squarings);
    if (slope) *slope = sum > 0 ? qp_point_scale(pull, gauge / sum) : pull;
    return gauge;
}

/* The gauge is convex along a ray. From outside, Newton's steps therefore never pass the surface, and a ray along which
 * the gauge has stopped falling misses. From inside, the same finds the way out backwards. */
double qp_convex_cast(const qp_convex *convex, qp_point origin, qp_point direction, qp_point *normal) {
    const double speed = qp_point_length(direction);
    const qp_point start = qp_point_sub(origin, convex->centre), along = qp_point_unit(direction);
    if (!(speed > 0 && isfinite(speed) && isfinite(qp_point_length(start)))) return INFINITY;
    const double sense = qp_convex_gauge(convex, start, NULL) < 1 ? -1 : 1;
    double distance = sense < 0 ? 3 * convex->radius : 0;
    for (size_t step = 0; step < MOST_NEWTON_STEPS; step++) {
        qp_point slope;
        const double excess = qp_convex_gauge(convex, qp_point_step(start, along, distance), &slope) - 1;
        const double fall = -sense * qp_point_dot(slope, along), next = distance + sense * excess / fall;
        if (excess > 1e-13 && !(fall > 0)) return INFINITY;
        if (excess <= 1e-13 || next == distance) {
            *normal = qp_point_unit(slope);
            return fmax(distance, 0);
        }
        distance = next;
    }
    return INFINITY;
}

/* ---- Its mesh ---- */

/* In the frame of the first three keys, where the solid is about as wide each way. */
static qp_point rounded_point(const void *user, qp_site site) {
    const qp_point direction = {{site.x[0], site.x[1], site.x[2]}};
    return qp_point_scale(direction, 1 / qp_convex_gauge(user, direction, NULL));
}

/* Within a triangle's cone from the centre, the solid stays behind its tangent plane at the triangle's middle. The
 * triangle is clear of the solid once its corners have passed that plane. */
static double growth_needed(const qp_convex *convex, const qp_mesh *mesh) {
    double growth = 1;
    for (const qp_triangle *t = mesh->triangles.items; t < mesh->triangles.items + mesh->triangles.count; t++) {
        const qp_point *p = mesh->points.items;
        qp_point slope;
        (void)qp_convex_gauge(convex, qp_point_step(qp_point_step(p[t->v[0]], p[t->v[1]], 1), p[t->v[2]], 1), &slope);
        for (size_t k = 0; k < 3; k++) growth = fmax(growth, 1 / qp_point_dot(slope, p[t->v[k]]));
    }
    return growth;
}

qp_status qp_convex_mesh(const qp_convex *convex, qp_mesh *out, qp_error *err) {
    qp_point axes[3];
    qp_convex rounded = *convex;
    for (size_t k = 0; k < 3; k++) axes[k] = qp_point_scale(convex->w[k], 1 / qp_point_dot(convex->w[k], convex->w[k]));
    for (size_t i = 0; i < 3 * convex->count; i++)
        rounded.w[i / 3].v[i % 3] = qp_point_dot(convex->w[i / 3], axes[i % 3]);
    qp_facets facets;
    const qp_status status = qp_facets_make(&(qp_smooth_map){{0}, &rounded, rounded_point, NULL, SAG, 0.25},
                                            QP_MOST_CAOEN_TRIANGLES, &facets, err);
    const double growth = status == QP_OK ? growth_needed(&rounded, &facets.mesh) * (1 + 0x1p-12) : 1;
    *out = facets.mesh;
    qp_free(facets.sites.items);
    for (qp_point *p = out->points.items; status == QP_OK && p < out->points.items + out->points.count; p++) {
        const qp_point local = qp_point_scale(*p, growth);
        *p = convex->centre;
        for (size_t k = 0; k < 3; k++) *p = qp_point_step(*p, axes[k], local.v[k]);
    }
    return status;
}
