#include "core/mesh/subdivide.h"

#include "core/base/chunks.h"

/* Slivers may become this many pieces for each triangle, and this many more. */
enum { PIECES_PER_TRIANGLE = 4, SPARE_PIECES = 200000 };
/* Of boxes over a typical point. */
enum { MOST_OVERLAP = 2000 };

typedef struct extent {
    double long_edges, area;
} extent;

static extent measure(const qp_surface *surface, qp_range range, float length) {
    extent out = {0};
    for (size_t t = range.begin; t < range.end; t++) {
        const qp_facet facet = qp_surface_facet(surface, t);
        float longest2;
        qp_longest_edge(&facet, &longest2);
        if (longest2 > length * length) out.long_edges += sqrtf(longest2);
        out.area += qp_length(qp_facet_normal(&facet)) / 2;
    }
    return out;
}

/* Triangle `t` keeps one half each time, and the other goes to the end. */
static bool shorten(qp_surface *surface, size_t t, float length) {
    for (;;) {
        const qp_facet facet = qp_surface_facet(surface, t);
        float longest2;
        const size_t k = qp_longest_edge(&facet, &longest2);
        if (longest2 <= length * length) return true;
        qp_triangle other = surface->triangles.items[t];
        other.v[k] = surface->triangles.items[t].v[(k + 1) % 3] = (uint32_t)surface->points.count;
        if (surface->triangles.count >= QP_MAX_VERTICES || !QP_PUSH(&surface->triangles, other) ||
            !QP_PUSH(&surface->points, qp_midpoint(facet.corner[k], facet.corner[(k + 1) % 3])))
            return false;
    }
}

bool qp_subdivide(qp_surface *surface, float length, bool *crowded, const qp_work *work) {
    const size_t count = surface->triangles.count;
    extent each[QP_CHUNKS], all = {0};
#pragma omp parallel for num_threads(qp_team(work, count, 4096))
    for (size_t c = 0; c < QP_CHUNKS; c++) each[c] = measure(surface, qp_chunk(count, c), length);
    for (size_t c = 0; c < QP_CHUNKS; c++) all = (extent){all.long_edges + each[c].long_edges, all.area + each[c].area};
    while (3 * all.long_edges / length > (double)(PIECES_PER_TRIANGLE * count + SPARE_PIECES)) length *= 2;
    *crowded = all.long_edges * length > MOST_OVERLAP * (all.area + (double)length * length);

    for (size_t c = 0; c < QP_CHUNKS; c++) {
        const qp_range range = qp_chunk(count, c);
        for (size_t t = range.begin; each[c].long_edges > 0 && t < range.end; t++)
            if (!shorten(surface, t, length)) return false;
    }
    for (size_t t = count; t < surface->triangles.count; t++)
        if (!shorten(surface, t, length)) return false;
    return true;
}
