#include "core/mesh/solid.h"

#include <math.h>

#include "core/base/chunks.h"
#include "core/mesh/edges.h"
#include "core/mesh/point.h"

typedef struct edge_faults {
    size_t count;
    uint32_t vertex; /* on the first of them */
} edge_faults;

static void note_fault(edge_faults *faults, uint32_t vertex) {
    if (faults->count++ == 0) faults->vertex = vertex;
}

/* Linear even at a vertex of huge valence: `balance` tallies each neighbour, and is zero between vertices. */
static void find_faults(const qp_mesh *mesh, const qp_fans *fans, int32_t *balance, edge_faults *open,
                        edge_faults *miswound) {
    const uint32_t *vertex = qp_corner_vertices(&mesh->triangles);
    for (uint32_t v = 0; v < mesh->points.count; v++) {
        for (uint32_t i = fans->first[v]; i < fans->first[v + 1]; i++) {
            balance[vertex[qp_next_corner(fans->corners[i])]]++;
            balance[vertex[qp_previous_corner(fans->corners[i])]]--;
        }
        for (uint32_t i = fans->first[v]; i < fans->first[v + 1]; i++) {
            const uint32_t ends[2] = {vertex[qp_next_corner(fans->corners[i])],
                                      vertex[qp_previous_corner(fans->corners[i])]};
            for (size_t k = 0; k < 2; k++) {
                if (balance[ends[k]] && ends[k] > v) note_fault(balance[ends[k]] % 2 ? open : miswound, v);
                balance[ends[k]] = 0;
            }
        }
    }
}

static qp_status check_edges(const qp_mesh *mesh, qp_error *err) {
    qp_arena scratch = {0};
    qp_fans fans;
    edge_faults open = {0}, miswound = {0};
    int32_t *balance = QP_ZEROS(&scratch, int32_t, mesh->points.count);
    const bool built = qp_fans_build(&fans, &mesh->triangles, mesh->points.count, &scratch);
    if (built) find_faults(mesh, &fans, balance, &open, &miswound);
    qp_arena_release(&scratch);
    if (!built) return QP_FAIL_MEMORY(err);

    const double *at = mesh->points.items[open.count ? open.vertex : miswound.vertex].v;
    if (open.count)
        return QP_FAIL(err, QP_ERR_NOT_SOLID,
                       "not a solid: it is open along %zu border edges, the first at (%.9g %.9g %.9g)", open.count,
                       at[0], at[1], at[2]);
    if (miswound.count)
        return QP_FAIL(err, QP_ERR_NOT_SOLID,
                       "not a solid: its winding is mixed across %zu edges, the first at (%.9g %.9g %.9g)",
                       miswound.count, at[0], at[1], at[2]);
    return QP_OK;
}

typedef struct sums {
    double area, volume, sharp_length;
    bool unpaired;
} sums;

static sums measure_triangles(const qp_mesh *mesh, qp_range range, qp_vec *normals) {
    const qp_point *points = mesh->points.items;
    sums out = {0};
    for (size_t t = range.begin; t < range.end; t++) {
        const qp_point normal = qp_triangle_normal(points, mesh->triangles.items[t]);
        const double length = qp_point_length(normal);
        out.area += length / 2;
        out.volume += qp_point_dot(normal, qp_point_sub(points[mesh->triangles.items[t].v[0]], points[0]));
        normals[t] = qp_point_to_vec(qp_point_scale(normal, length > 0 ? 1 / length : 0));
    }
    return out;
}

static void measure_edges(const qp_mesh *mesh, qp_range range, const uint32_t *twin, const qp_vec *normals, sums *out) {
    const uint32_t *vertex = qp_corner_vertices(&mesh->triangles);
    for (uint32_t corner = 3 * (uint32_t)range.begin; corner < 3 * range.end; corner++) {
        if (twin[corner] != QP_NONE && qp_dot(normals[corner / 3], normals[twin[corner] / 3]) >= 0.7F) continue;
        out->unpaired |= twin[corner] == QP_NONE;
        out->sharp_length += qp_point_length(qp_point_sub(mesh->points.items[vertex[corner]],
                                                          mesh->points.items[vertex[qp_next_corner(corner)]])) /
                             2;
    }
}

static bool measure(const qp_mesh *mesh, const qp_work *work, sums *total) {
    const size_t count = mesh->triangles.count;
    qp_arena scratch = {0};
    const uint32_t *twin = qp_twins_find(&mesh->triangles, mesh->points.count, work, &scratch);
    qp_vec *normals = QP_ALLOC(&scratch, qp_vec, count);
    const size_t chunks = scratch.failed ? 0 : QP_CHUNKS;
    sums each[QP_CHUNKS];
#pragma omp parallel num_threads(qp_team(work, count, 4096))
    {
#pragma omp for
        for (size_t c = 0; c < chunks; c++) each[c] = measure_triangles(mesh, qp_chunk(count, c), normals);
#pragma omp for
        for (size_t c = 0; c < chunks; c++) measure_edges(mesh, qp_chunk(count, c), twin, normals, &each[c]);
    }
    *total = (sums){0};
    for (size_t c = 0; c < chunks; c++)
        *total = (sums){total->area + each[c].area, total->volume + each[c].volume,
                        total->sharp_length + each[c].sharp_length, total->unpaired || each[c].unpaired};
    qp_arena_release(&scratch);
    return chunks > 0;
}

qp_status qp_solid_check(const qp_mesh *mesh, qp_solid_facts *facts, const qp_work *work, qp_error *err) {
    sums total;
    if (!measure(mesh, work, &total)) return QP_FAIL_MEMORY(err);
    if (total.unpaired) QP_TRY(check_edges(mesh, err));
    *facts = (qp_solid_facts){total.area, fabs(total.volume) / 6, total.sharp_length, total.volume < 0};
    const double *at = mesh->points.items[0].v;
    /* Rounded coordinates leave a two-sided sheet a trace of volume. */
    if (!(facts->volume > 1e-7 * facts->area * sqrt(facts->area)))
        return QP_FAIL(err, QP_ERR_NOT_SOLID, "not a solid: it is closed, but encloses no volume, at (%.9g %.9g %.9g)",
                       at[0], at[1], at[2]);
    return QP_OK;
}
