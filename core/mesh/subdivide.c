#include "core/mesh/subdivide.h"

/* Slivers may become this many pieces for each triangle, and this many more. */
enum { PIECES_PER_TRIANGLE = 4, SPARE_PIECES = 200000 };
/* Of boxes over a typical point. */
enum { MOST_OVERLAP = 2000 };

static float affordable_length(const qp_surface *surface, float length, bool *crowded) {
    double total = 0, area = 0;
    for (size_t t = 0; t < surface->triangles.count; t++) {
        const qp_facet facet = qp_surface_facet(surface, t);
        float longest2;
        qp_longest_edge(&facet, &longest2);
        if (longest2 > length * length) total += sqrtf(longest2);
        area += qp_length(qp_facet_normal(&facet)) / 2;
    }
    while (3 * total / length > (double)(PIECES_PER_TRIANGLE * surface->triangles.count + SPARE_PIECES)) length *= 2;
    *crowded = total * length > MOST_OVERLAP * (area + (double)length * length);
    return length;
}

bool qp_subdivide(qp_surface *surface, float length, bool *crowded) {
    length = affordable_length(surface, length, crowded);
    for (size_t t = 0; t < surface->triangles.count;) {
        const qp_facet facet = qp_surface_facet(surface, t);
        float longest2;
        const size_t k = qp_longest_edge(&facet, &longest2);
        if (longest2 <= length * length) {
            t++;
            continue;
        }
        qp_triangle other = surface->triangles.items[t];
        other.v[k] = surface->triangles.items[t].v[(k + 1) % 3] = (uint32_t)surface->points.count;
        if (surface->triangles.count >= QP_MAX_VERTICES || !QP_PUSH(&surface->triangles, other) ||
            !QP_PUSH(&surface->points, qp_midpoint(facet.corner[k], facet.corner[(k + 1) % 3])))
            return false;
    }
    return true;
}
