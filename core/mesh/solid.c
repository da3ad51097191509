#include "core/mesh/solid.h"

#include <math.h>

#include "core/mesh/corners.h"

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

qp_status qp_solid_check(const qp_mesh *mesh, qp_solid_facts *facts, qp_error *err) {
    QP_TRY(check_edges(mesh, err));
    const qp_point *points = mesh->points.items;
    double area = 0, volume = 0;
    for (size_t t = 0; t < mesh->triangles.count; t++) {
        const uint32_t *v = mesh->triangles.items[t].v;
        double a[3], ab[3], ac[3], square = 0;
        for (size_t axis = 0; axis < 3; axis++) {
            a[axis] = points[v[0]].v[axis] - points[0].v[axis];
            ab[axis] = points[v[1]].v[axis] - points[v[0]].v[axis];
            ac[axis] = points[v[2]].v[axis] - points[v[0]].v[axis];
        }
        for (size_t axis = 0; axis < 3; axis++) {
            const double normal = ab[(axis + 1) % 3] * ac[(axis + 2) % 3] - ab[(axis + 2) % 3] * ac[(axis + 1) % 3];
            square += normal * normal;
            volume += normal * a[axis] / 6;
        }
        area += sqrt(square) / 2;
    }
    /* Rounded coordinates leave a two-sided sheet a trace of volume. */
    if (!(fabs(volume) > 1e-7 * area * sqrt(area)))
        return QP_FAIL(err, QP_ERR_NOT_SOLID, "not a solid: it is closed, but encloses no volume, at (%.9g %.9g %.9g)",
                       points[0].v[0], points[0].v[1], points[0].v[2]);
    *facts = (qp_solid_facts){area, volume < 0};
    return QP_OK;
}
