/* Two harmonic one-forms with whole periods give u and v. With positive weights that is an embedding (Gortler,
 * Gotsman and Thurston, 2006). Weights then fall where the surface is squeezed (Yoshizawa, Belyaev and Seidel, 2004).
 */
#include "core/base/sets.h"
#include "core/caoen/chart.h"

enum { REWEIGHTINGS = 4, MOST_STEPS = 600, MOST_REDUCTIONS = 64 };

#define LEAST_COTANGENT 0.02
#define MOST_COTANGENT 50.0

typedef struct ring {
    const qp_surface *mesh;
    const uint32_t *vertex, *twin;
    size_t corners;
    double *form[2];          /* how much u and v grow along the edge that leaves each corner */
    double *weight;           /* of that edge, from its own triangle */
    uint32_t *order, *parent; /* triangles outwards from the first, and the corner that each was entered by */
    double *shift, *residual, *direction, *image, *diagonal; /* for each vertex */
} ring;

static void set_edge(const ring *r, size_t which, uint32_t corner, double value) {
    r->form[which][corner] = value;
    r->form[which][r->twin[corner]] = -value;
}

static void span_triangles(const ring *r) {
    memset(r->parent, 0xFF, r->corners / 3 * sizeof *r->parent);
    r->order[0] = 0;
    for (size_t i = 0, count = 1; i < count; i++) {
        for (uint32_t c = 3 * r->order[i]; c < 3 * r->order[i] + 3; c++) {
            const uint32_t beyond = r->twin[c] / 3;
            if (beyond == 0 || r->parent[beyond] != QP_NONE) continue;
            r->parent[beyond] = r->twin[c];
            r->order[count++] = beyond;
        }
    }
}

/* Two edges belong neither to the tree of triangles nor to one of vertices. Each starts a closed form. */
static void find_closed_forms(const ring *r, uint32_t *sets) {
    qp_sets_init(sets, r->mesh->points.count);
    size_t found = 0;
    for (uint32_t c = 0; c < r->corners; c++) {
        if (c > r->twin[c] || r->parent[c / 3] == c || r->parent[r->twin[c] / 3] == r->twin[c]) continue;
        const uint32_t a = r->vertex[c], b = r->vertex[r->twin[c]];
        if (qp_set_of(sets, a) == qp_set_of(sets, b) && found < 2) set_edge(r, found++, c, 1);
        qp_sets_join(sets, a, b);
    }
    for (size_t i = r->corners / 3; i-- > 1;) {
        const uint32_t c = r->parent[r->order[i]];
        for (size_t k = 0; k < 2; k++)
            set_edge(r, k, c, -r->form[k][qp_next_corner(c)] - r->form[k][qp_previous_corner(c)]);
    }
}

static double edge_weight(const ring *r, size_t corner) {
    return r->weight[corner] + r->weight[r->twin[corner]];
}

/* Adds the gradient that leaves the form the least energy, by conjugate gradients. */
static void make_harmonic(const ring *r, double *form) {
    const size_t count = r->mesh->points.count;
    for (size_t v = 0; v < count; v++) r->shift[v] = r->residual[v] = r->direction[v] = r->diagonal[v] = 0;
    for (size_t c = 0; c < r->corners; c++) {
        r->residual[r->vertex[c]] += edge_weight(r, c) * form[c];
        r->diagonal[r->vertex[c]] += edge_weight(r, c);
    }
    double last = 1;
    for (size_t step = 0; step < MOST_STEPS; step++) {
        double size = 0, curve = 0;
        for (size_t v = 0; v < count; v++) size += r->residual[v] * r->residual[v] / r->diagonal[v];
        if (size < 1e-13) break;
        for (size_t v = 0; v < count; v++) {
            r->direction[v] = r->residual[v] / r->diagonal[v] + size / last * r->direction[v];
            r->image[v] = r->diagonal[v] * r->direction[v];
        }
        for (size_t c = 0; c < r->corners; c++)
            r->image[r->vertex[c]] -= edge_weight(r, c) * r->direction[r->vertex[r->twin[c]]];
        for (size_t v = 0; v < count; v++) curve += r->direction[v] * r->image[v];
        for (size_t v = 0; curve > 0 && v < count; v++) {
            r->shift[v] += size / curve * r->direction[v];
            r->residual[v] -= size / curve * r->image[v];
        }
        last = size;
    }
    for (size_t c = 0; c < r->corners; c++) form[c] += r->shift[r->vertex[r->twin[c]]] - r->shift[r->vertex[c]];
}

static double product(const ring *r, size_t a, size_t b) {
    double sum = 0;
    for (size_t c = 0; c < r->corners; c++) sum += r->weight[c] * r->form[a][c] * r->form[b][c];
    return sum;
}

/* Lagrange's reduction: of all pairs with whole periods, the one nearest to orthogonal. */
static void untwist(ring *r) {
    for (size_t i = 0; i < MOST_REDUCTIONS; i++) {
        const size_t lesser = product(r, 1, 1) < product(r, 0, 0);
        const double ratio = product(r, 0, 1) / product(r, lesser, lesser);
        if (!(fabs(ratio) > 0.501)) return;
        for (size_t c = 0; c < r->corners; c++) r->form[1 - lesser][c] -= round(ratio) * r->form[lesser][c];
    }
}

static double area_on_torus(const ring *r, size_t triangle) {
    const double *u = r->form[0] + 3 * triangle, *v = r->form[1] + 3 * triangle;
    return (u[0] * v[1] - u[1] * v[0]) / 2;
}

static double area_in_space(const ring *r, size_t triangle) {
    const qp_facet facet = qp_surface_facet(r->mesh, triangle);
    return qp_length(qp_facet_normal(&facet)) / 2 + 1e-12;
}

static void weigh_by_cotangents(const ring *r) {
    for (uint32_t c = 0; c < r->corners; c++) {
        const qp_vec *p = r->mesh->points.items, apex = p[r->vertex[qp_previous_corner(c)]];
        const double dot = qp_dot(qp_sub(p[r->vertex[c]], apex), qp_sub(p[r->vertex[qp_next_corner(c)]], apex));
        r->weight[c] = fmin(fmax(dot / (2 * area_in_space(r, c / 3)), LEAST_COTANGENT), MOST_COTANGENT);
    }
}

static void loosen_squeezed(const ring *r) {
    double whole = 0;
    for (size_t t = 0; t < r->corners / 3; t++) whole += area_in_space(r, t);
    for (size_t c = 0; c < r->corners; c++)
        r->weight[c] *= sqrt(fmin(fmax(fabs(area_on_torus(r, c / 3)) * whole / area_in_space(r, c / 3), 0.1), 4));
}

static void integrate(const ring *r, qp_point *corners) {
    double area = 0;
    for (size_t t = 0; t < r->corners / 3; t++) area += area_on_torus(r, t);
    for (size_t i = 0; i < r->corners / 3; i++) {
        uint32_t c = i ? r->parent[r->order[i]] : 0;
        qp_point at = i ? corners[qp_next_corner(r->twin[c])] : (qp_point){{0, 0, 0}};
        for (size_t k = 0; k < 3; k++, c = qp_next_corner(c)) {
            corners[c] = at;
            at = qp_point_step(at, (qp_point){{r->form[0][c], area < 0 ? -r->form[1][c] : r->form[1][c], 0}}, 1);
        }
    }
}

bool qp_chart_torus(const qp_surface *mesh, const qp_edges *edges, qp_chart *chart, qp_arena *scratch) {
    const size_t count = mesh->points.count, triangles = mesh->triangles.count;
    ring r = {
        .mesh = mesh, .vertex = qp_corner_vertices(&mesh->triangles), .twin = edges->twin, .corners = 3 * triangles};
    double **for_corners[] = {&r.form[0], &r.form[1], &r.weight};
    double **for_vertices[] = {&r.shift, &r.residual, &r.direction, &r.image, &r.diagonal};
    for (size_t i = 0; i < 3; i++) *for_corners[i] = QP_ZEROS(scratch, double, r.corners);
    for (size_t i = 0; i < 5; i++) *for_vertices[i] = QP_ZEROS(scratch, double, count);
    r.order = QP_ZEROS(scratch, uint32_t, triangles);
    r.parent = QP_ALLOC(scratch, uint32_t, triangles);
    uint32_t *sets = QP_ALLOC(scratch, uint32_t, count);
    if (scratch->failed) return false;
    span_triangles(&r);
    find_closed_forms(&r, sets);
    weigh_by_cotangents(&r);
    for (size_t k = 0; k < 2; k++) make_harmonic(&r, r.form[k]);
    untwist(&r);
    /* The longer way round has the form of less energy. */
    const double u = sqrt(product(&r, 1, 1)), v = sqrt(product(&r, 0, 0));
    chart->domain.aspect = (unsigned)fmin(fmax(round(QP_ASPECT_STEPS * u / (u + v)), 1), QP_ASPECT_STEPS - 1);
    for (size_t i = 0; i < REWEIGHTINGS; i++) {
        loosen_squeezed(&r);
        for (size_t k = 0; k < 2; k++) make_harmonic(&r, r.form[k]);
    }
    integrate(&r, chart->corners);
    return true;
}
