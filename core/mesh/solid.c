#include "core/mesh/solid.h"

#include <math.h>

#include "core/mesh/corners.h"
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

qp_solid_facts qp_solid_measure(const qp_mesh *mesh) {
    const qp_point *points = mesh->points.items;
    double area = 0, volume = 0;
    for (const qp_triangle *t = mesh->triangles.items; t < mesh->triangles.items + mesh->triangles.count; t++) {
        const qp_point normal = qp_triangle_normal(points, *t);
        area += qp_point_length(normal) / 2;
        volume += qp_point_dot(normal, qp_point_sub(points[t->v[0]], points[0])) / 6;
    }
    return (qp_solid_facts){area, fabs(volume), volume < 0};
}

qp_status qp_solid_check(const qp_mesh *mesh, qp_solid_facts *facts, qp_error *err) {
    QP_TRY(check_edges(mesh, err));
    *facts = qp_solid_measure(mesh);
    const double *at = mesh->points.items[0].v;
    /* Rounded coordinates leave a two-sided sheet a trace of volume. */
    if (!(facts->volume > 1e-7 * facts->area * sqrt(facts->area)))
        return QP_FAIL(err, QP_ERR_NOT_SOLID, "not a solid: it is closed, but encloses no volume, at (%.9g %.9g %.9g)",
                       at[0], at[1], at[2]);
    return QP_OK;
}
