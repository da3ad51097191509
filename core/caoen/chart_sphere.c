/* After Praun and Hoppe (2003): collapse the mesh to a tetrahedron, put that on the sphere, and bring the vertices
 * back, each to where it stretches least. No triangle ever turns over. */
#include "core/base/sort.h"
#include "core/caoen/chart.h"

enum { SWEEPS = 10, COARSE_SWEEPS = 40, COARSE_VERTICES = 300, MOST_HALVINGS = 60 };

#define SPHERE_AREA 12.566370614359172
/* Of its mean squared edge, added to each: a sliver then still resists being flattened. */
#define PLUMPING 0.03
/* The weight of stretch from the surface to the sphere, against that the other way. */
#define INVERSE_SHARE 0.5

typedef struct globe {
    const qp_vec *points;
    double scale2; /* makes the surface as large as the sphere */
    size_t vertex_count, alive;
    uint32_t *vertex, *twin; /* of each corner; a collapsed triangle keeps its own, for its return */
    uint32_t *corner;        /* one of each vertex; QP_NONE while it is collapsed */
    uint32_t *stamp, clock;
    uint32_t *history; /* for each collapse, the corner whose vertex went into the next */
    qp_point *site;
} globe;

static uint32_t turn(const globe *g, uint32_t corner) {
    return qp_next_corner(g->twin[corner]);
}

/* ---- Collapsing ---- */

static size_t common_neighbours(globe *g, uint32_t edge) {
    size_t common = 0;
    uint32_t c = edge;
    g->clock++;
    do g->stamp[g->vertex[qp_next_corner(c)]] = g->clock;
    while ((c = turn(g, c)) != edge);
    c = g->twin[edge];
    do common += g->stamp[g->vertex[qp_next_corner(c)]] == g->clock;
    while ((c = turn(g, c)) != g->twin[edge]);
    return common;
}

static void rename_fan(const globe *g, uint32_t edge, uint32_t vertex) {
    for (uint32_t c = turn(g, edge); c != edge; c = turn(g, c))
        if (c / 3 != g->twin[edge] / 3) g->vertex[c] = vertex;
}

static void collapse(globe *g, uint32_t edge) {
    const uint32_t sides[2] = {edge, g->twin[edge]};
    rename_fan(g, edge, g->vertex[sides[1]]);
    for (size_t s = 0; s < 2; s++) {
        const uint32_t a = g->twin[qp_next_corner(sides[s])], b = g->twin[qp_previous_corner(sides[s])];
        g->twin[a] = b;
        g->twin[b] = a;
        g->corner[g->vertex[a]] = a;
        g->corner[g->vertex[b]] = b;
    }
    g->corner[g->vertex[edge]] = QP_NONE;
    g->history[--g->alive] = edge;
}

static uint64_t shortest_edge(const globe *g, uint32_t v) {
    uint64_t best = UINT64_MAX;
    uint32_t c = g->corner[v];
    do {
        const float length2 = qp_distance2(g->points[v], g->points[g->vertex[qp_next_corner(c)]]);
        uint32_t bits;
        memcpy(&bits, &length2, sizeof bits);
        if (((uint64_t)bits << 32 | c) < best) best = (uint64_t)bits << 32 | c;
    } while ((c = turn(g, c)) != g->corner[v]);
    return best >> 32 << 32 | v;
}

/* Along its shortest edge that keeps the mesh a manifold, if it has one whose other end is still free. */
static void try_to_remove(globe *g, uint32_t v, bool *busy) {
    uint32_t best = QP_NONE, c = g->corner[v];
    float shortest = INFINITY;
    do {
        const uint32_t other = g->vertex[qp_next_corner(c)];
        const float length2 = qp_distance2(g->points[v], g->points[other]);
        if (busy[other] || length2 >= shortest || common_neighbours(g, c) != 2) continue;
        shortest = length2;
        best = c;
    } while ((c = turn(g, c)) != g->corner[v]);
    if (best == QP_NONE) return;
    busy[g->vertex[qp_next_corner(best)]] = true;
    collapse(g, best);
}

/* Every triangulated sphere but the tetrahedron has an edge that can go, so each pass gains. */
static bool collapse_all(globe *g, qp_arena *scratch) {
    uint64_t *order = QP_ALLOC(scratch, uint64_t, g->vertex_count);
    bool *busy = QP_ALLOC(scratch, bool, g->vertex_count);
    for (size_t count = 0; !scratch->failed && g->alive > 4 && g->alive != count;) {
        count = 0;
        for (uint32_t v = 0; v < g->vertex_count; v++)
            if (g->corner[v] != QP_NONE) order[count++] = shortest_edge(g, v);
        if (!qp_sort_by_bits(order, count, 32, 64)) return false;
        memset(busy, 0, g->vertex_count * sizeof *busy);
        for (size_t i = 0; i < count && g->alive > 4 && g->alive >= count - count / 5; i++)
            if (!busy[(uint32_t)order[i]]) try_to_remove(g, (uint32_t)order[i], busy);
    }
    return !scratch->failed;
}

/* ---- Stretch ---- */

/* Of the triangles around v, were it at `at`; infinite if one would turn over. */
static double stretch_around(const globe *g, uint32_t v, qp_point at) {
    double sum = 0;
    uint32_t c = g->corner[v];
    do {
        const uint32_t ring[3] = {v, g->vertex[qp_next_corner(c)], g->vertex[qp_previous_corner(c)]};
        const qp_point p = qp_point_sub(g->site[ring[1]], at), q = qp_point_sub(g->site[ring[2]], at);
        const double flat = qp_point_dot(at, qp_point_cross(p, q));
        if (!(flat > 0)) return INFINITY;
        double side[3];
        for (size_t k = 0; k < 3; k++)
            side[k] = g->scale2 * qp_distance2(g->points[ring[(k + 1) % 3]], g->points[ring[(k + 2) % 3]]);
        const double extra = PLUMPING * (side[0] + side[1] + side[2]) / 3 + 1e-12;
        const double pp = side[2] + extra, qq = side[1] + extra, pq = (pp + qq - side[0] - extra) / 2;
        const double area2 = pp * qq - pq * pq;
        const double trace = pp * qp_point_dot(q, q) + qq * qp_point_dot(p, p) - 2 * pq * qp_point_dot(p, q);
        sum += sqrt(area2) * trace * (1 / (flat * flat) + INVERSE_SHARE / area2);
    } while ((c = turn(g, c)) != g->corner[v]);
    return sum;
}

/* The distance to the nearest of the edges that face v. */
static double room_around(const globe *g, uint32_t v) {
    double room = 1;
    uint32_t c = g->corner[v];
    do {
        const qp_point wall =
            qp_point_cross(g->site[g->vertex[qp_next_corner(c)]], g->site[g->vertex[qp_previous_corner(c)]]);
        room = fmin(room, qp_point_dot(qp_point_unit(wall), g->site[v]));
    } while ((c = turn(g, c)) != g->corner[v]);
    return room;
}

/* One step of Newton's method, by differences. */
static void relax(const globe *g, uint32_t v) {
    static const double PROBES[6][2] = {{0, 0}, {1, 0}, {-1, 0}, {0, 1}, {0, -1}, {1, 1}};
    const qp_point at = g->site[v];
    const qp_point x =
        qp_point_scale(qp_point_unit(qp_point_cross(at, (qp_point){{fabs(at.v[0]) < 0.7, fabs(at.v[0]) >= 0.7, 0}})),
                       room_around(g, v) / 64);
    const qp_point y = qp_point_cross(at, x);
    double f[6];
    for (size_t i = 0; i < 6; i++)
        f[i] = stretch_around(g, v, qp_point_unit(qp_point_step(qp_point_step(at, x, PROBES[i][0]), y, PROBES[i][1])));
    const double fx = (f[1] - f[2]) / 2, fy = (f[3] - f[4]) / 2, fxy = f[5] - f[1] - f[3] + f[0];
    const double fxx = f[1] + f[2] - 2 * f[0], fyy = f[3] + f[4] - 2 * f[0], det = fxx * fyy - fxy * fxy;
    const bool convex = fxx > 0 && det > 0;
    const double dx = convex ? (fxy * fy - fyy * fx) / det : -32 * fx / (fabs(fx) + fabs(fy));
    const double dy = convex ? (fxy * fx - fxx * fy) / det : -32 * fy / (fabs(fx) + fabs(fy));
    for (int halvings = 0; halvings < 6; halvings++) {
        const double reach = ldexp(1.5, -halvings);
        const qp_point moved = qp_point_unit(qp_point_step(qp_point_step(at, x, dx * reach), y, dy * reach));
        if (!(stretch_around(g, v, moved) < f[0])) continue;
        g->site[v] = moved;
        return;
    }
}

/* ---- Bringing vertices back ---- */

static void restore(globe *g) {
    const uint32_t edge = g->history[g->alive++], sides[2] = {edge, g->twin[edge]}, v = g->vertex[edge];
    for (size_t s = 0; s < 2; s++) {
        const uint32_t next = qp_next_corner(sides[s]), previous = qp_previous_corner(sides[s]);
        g->twin[g->twin[next]] = next;
        g->twin[g->twin[previous]] = previous;
        g->corner[g->vertex[sides[s]]] = sides[s];
    }
    rename_fan(g, edge, v);
    /* Close enough to its parent, and between the two new triangles' far edges, it turns nothing over. */
    const qp_point parent = g->site[g->vertex[sides[1]]];
    const qp_point left = qp_point_cross(parent, g->site[g->vertex[qp_previous_corner(sides[0])]]);
    const qp_point right = qp_point_cross(g->site[g->vertex[qp_previous_corner(sides[1])]], parent);
    const qp_point away = qp_point_unit(qp_point_middle(qp_point_unit(left), qp_point_unit(right)));
    for (int halvings = 1; halvings < MOST_HALVINGS; halvings++) {
        g->site[v] = qp_point_unit(qp_point_step(parent, away, ldexp(1, -halvings)));
        if (isfinite(stretch_around(g, v, g->site[v]))) break;
    }
    for (size_t i = 0; i < 3; i++) relax(g, v);
    relax(g, g->vertex[sides[1]]);
}

static void place_tetrahedron(const globe *g) {
    static const qp_point CORNERS[4] = {{{1, 1, 1}}, {{1, -1, -1}}, {{-1, 1, -1}}, {{-1, -1, 1}}};
    uint32_t c = QP_NONE;
    for (size_t v = 0; c == QP_NONE; v++) c = g->corner[v];
    const uint32_t corners[4] = {c, qp_next_corner(c), qp_previous_corner(c), qp_previous_corner(g->twin[c])};
    for (size_t k = 0; k < 4; k++) g->site[g->vertex[corners[k]]] = qp_point_unit(CORNERS[k]);
}

static void restore_all(globe *g) {
    place_tetrahedron(g);
    while (g->alive < g->vertex_count) {
        const size_t goal = g->alive + g->alive / 3;
        while (g->alive < goal && g->alive < g->vertex_count) restore(g);
        for (int sweep = g->alive < COARSE_VERTICES ? COARSE_SWEEPS : SWEEPS; sweep > 0; sweep--)
            for (uint32_t v = 0; v < g->vertex_count; v++)
                if (g->corner[v] != QP_NONE) relax(g, v);
    }
}

bool qp_chart_sphere(const qp_surface *mesh, const qp_edges *edges, qp_chart *chart, qp_arena *scratch) {
    const size_t count = mesh->points.count, corners = 3 * mesh->triangles.count;
    globe g = {.points = mesh->points.items,
               .vertex_count = count,
               .alive = count,
               .vertex = QP_ALLOC(scratch, uint32_t, corners),
               .twin = QP_ALLOC(scratch, uint32_t, corners),
               .corner = QP_ALLOC(scratch, uint32_t, count),
               .stamp = QP_ZEROS(scratch, uint32_t, count),
               .history = QP_ALLOC(scratch, uint32_t, count),
               .site = QP_ZEROS(scratch, qp_point, count)};
    if (scratch->failed) return false;
    memcpy(g.vertex, mesh->triangles.items, corners * sizeof *g.vertex);
    memcpy(g.twin, edges->twin, corners * sizeof *g.twin);
    for (uint32_t c = 0; c < corners; c++) g.corner[g.vertex[c]] = c;
    double area = 1e-12;
    for (size_t t = 0; t < mesh->triangles.count; t++) {
        const qp_facet facet = qp_surface_facet(mesh, t);
        area += qp_length(qp_facet_normal(&facet)) / 2;
    }
    g.scale2 = SPHERE_AREA / area;
    if (!collapse_all(&g, scratch)) return false;
    restore_all(&g);
    chart->domain = (qp_domain){0};
    for (size_t c = 0; c < corners; c++) chart->corners[c] = g.site[g.vertex[c]];
    return true;
}
