/* Longest-edge bisection (Rivara), in rounds. Edges are compared in the domain, so triangles keep their shapes there.
 */
#include "core/caoen/facets.h"

#include "core/mesh/edges.h"

enum { MOST_ROUNDS = 24, MOST_LOD = 8 };

/* In units. */
#define SAG 0.125
/* Of edges in the domain, squared: longer ones are always halved, and shorter ones never for their own sake. */
#define LONGEST2 0.4
#define SHORTEST2 4e-6

typedef struct round {
    const qp_smooth_map *map;
    qp_facets *facets;
    size_t first_new; /* edges between older vertices have passed before */
    qp_edges edges;
    bool *marked;
    uint32_t *middle;
} round_state;

static qp_site middle_of(const round_state *r, uint32_t a, uint32_t b) {
    return qp_domain_settle(r->map->domain, qp_site_step(r->facets->sites.items[a], r->facets->sites.items[b], 1));
}

static bool is_too_long(const round_state *r, uint32_t a, uint32_t b) {
    const double length2 = qp_site_distance2(r->facets->sites.items[a], r->facets->sites.items[b]);
    if (length2 > LONGEST2 || length2 < SHORTEST2) return length2 > LONGEST2;
    const qp_site site = middle_of(r, a, b);
    if (r->map->hides_detail && r->map->hides_detail(r->map->user, site, length2)) return true;
    const qp_point *points = r->facets->mesh.points.items;
    const qp_point chord = qp_point_sub(points[b], points[a]);
    const qp_point off = qp_point_sub(r->map->point(r->map->user, site), points[a]);
    const double chord2 = qp_point_dot(chord, chord);
    if (chord2 > r->map->longest * r->map->longest) return true;
    const double along = chord2 > 0 ? fmin(fmax(qp_point_dot(off, chord) / chord2, 0), 1) : 0;
    return qp_point_length(qp_point_step(off, chord, -along)) > r->map->sag;
}

static uint32_t longest_corner(const round_state *r, uint32_t triangle) {
    const uint32_t *v = r->facets->mesh.triangles.items[triangle].v;
    const qp_site *sites = r->facets->sites.items;
    uint32_t best = 0;
    double longest = -1;
    for (uint32_t k = 0; k < 3; k++) {
        const double length2 = qp_site_distance2(sites[v[k]], sites[v[(k + 1) % 3]]);
        if (length2 <= longest) continue;
        longest = length2;
        best = k;
    }
    return 3 * triangle + best;
}

/* A triangle with a marked edge has its longest one marked too, and so has the one beyond that. */
static void mark_onwards(const round_state *r, uint32_t triangle) {
    for (uint32_t corner = longest_corner(r, triangle); !r->marked[r->edges.of_corner[corner]];
         corner = longest_corner(r, r->edges.twin[corner] / 3))
        r->marked[r->edges.of_corner[corner]] = true;
}

static bool add_middles(const round_state *r) {
    const uint32_t *vertex = qp_corner_vertices(&r->facets->mesh.triangles);
    for (size_t e = 0; e < r->edges.count; e++) {
        const uint32_t corner = r->edges.corner[e], a = vertex[corner], b = vertex[qp_next_corner(corner)];
        if (r->marked[e] || (a < r->first_new && b < r->first_new) || !is_too_long(r, a, b)) continue;
        mark_onwards(r, corner / 3);
        mark_onwards(r, r->edges.twin[corner] / 3);
        r->marked[e] = true;
    }
    for (size_t e = 0; e < r->edges.count; e++) {
        r->middle[e] = r->marked[e] ? (uint32_t)r->facets->sites.count : QP_NONE;
        if (!r->marked[e]) continue;
        const qp_site site = middle_of(r, vertex[r->edges.corner[e]], vertex[qp_next_corner(r->edges.corner[e])]);
        if (!QP_PUSH(&r->facets->sites, site) || !QP_PUSH(&r->facets->mesh.points, r->map->point(r->map->user, site)))
            return false;
    }
    return true;
}

/* The triangle (a, b, c), in two if its first edge has a middle. */
static bool add_halves(qp_triangles *out, uint32_t a, uint32_t b, uint32_t c, uint32_t middle) {
    if (middle == QP_NONE) return QP_PUSH(out, (qp_triangle){{a, b, c}});
    return QP_PUSH(out, (qp_triangle){{a, middle, c}}) && QP_PUSH(out, (qp_triangle){{middle, b, c}});
}

static bool split_triangles(const round_state *r) {
    qp_triangles *old = &r->facets->mesh.triangles, made = {0};
    const uint32_t *vertex = qp_corner_vertices(old), *edge = r->edges.of_corner;
    bool done = true;
    for (uint32_t t = 0; done && t < old->count; t++) {
        const uint32_t a = longest_corner(r, t), b = qp_next_corner(a), c = qp_next_corner(b);
        const uint32_t middle = r->middle[edge[a]];
        done = middle == QP_NONE ? QP_PUSH(&made, old->items[t])
                                 : add_halves(&made, vertex[b], vertex[c], middle, r->middle[edge[b]]) &&
                                       add_halves(&made, vertex[c], vertex[a], middle, r->middle[edge[c]]);
    }
    qp_free(old->items);
    *old = made;
    return done;
}

static bool refine(const qp_smooth_map *map, qp_facets *facets, size_t first_new) {
    qp_arena scratch = {0};
    round_state r = {.map = map, .facets = facets, .first_new = first_new};
    bool done = qp_edges_build(&r.edges, &facets->mesh.triangles, facets->sites.count, &scratch);
    r.marked = QP_ZEROS(&scratch, bool, r.edges.count);
    r.middle = QP_ALLOC(&scratch, uint32_t, r.edges.count);
    done = done && !scratch.failed && add_middles(&r) && split_triangles(&r);
    qp_arena_release(&scratch);
    return done;
}

qp_status qp_facets_make(const qp_smooth_map *map, size_t most_triangles, qp_facets *out, qp_error *err) {
    *out = (qp_facets){0};
    if (!qp_domain_mesh(map->domain, &out->sites, &out->mesh.triangles)) return QP_FAIL_MEMORY(err);
    for (size_t v = 0; v < out->sites.count; v++)
        if (!QP_PUSH(&out->mesh.points, map->point(map->user, out->sites.items[v]))) return QP_FAIL_MEMORY(err);
    for (size_t round = 0, first_new = 0; round < MOST_ROUNDS && first_new < out->sites.count; round++) {
        const size_t before = out->sites.count;
        if (!refine(map, out, first_new)) return QP_FAIL_MEMORY(err);
        if (out->mesh.triangles.count > most_triangles)
            return QP_FAIL(err, QP_ERR_LIMIT, "the Cao En surface needs over %zu triangles", most_triangles);
        first_new = before;
    }
    return QP_OK;
}

void qp_facets_release(qp_facets *facets) {
    qp_mesh_release(&facets->mesh);
    qp_free(facets->sites.items);
    *facets = (qp_facets){0};
}

/* ---- Of a Cao En surface ---- */

/* A key is 1 / sqrt(q) wide. */
bool qp_caoen_hides_detail(const qp_caoen *surface, qp_site middle, double length2) {
    for (size_t k = 0; k < surface->count; k++)
        if (surface->sharpness[k] * length2 > 6 && qp_site_distance2(middle, qp_key_site(surface, k)) < length2 / 2)
            return true;
    return false;
}

typedef struct evaluator {
    const qp_caoen *surface;
    const qp_kernels *kernels;
} evaluator;

/* Both are in single precision, which is what the proof sees. */
static qp_point point_of(const void *user, qp_site site) {
    const evaluator *e = user;
    return qp_point_of_vec(qp_point_to_vec(qp_caoen_point(e->surface, e->kernels, site)));
}

static qp_point defined_point_of(const void *user, qp_site site) {
    return qp_point_of_vec(qp_point_to_vec(qp_caoen_defined_point(((const evaluator *)user)->surface, site)));
}

static bool hides_key(const void *user, qp_site middle, double length2) {
    return qp_caoen_hides_detail(((const evaluator *)user)->surface, middle, length2);
}

qp_status qp_caoen_facets(const qp_caoen *surface, unsigned lod, double longest, size_t most_triangles, qp_facets *out,
                          const qp_work *work) {
    const evaluator e = {surface, work->kernels};
    const qp_smooth_map map = {surface->domain,
                               &e,
                               isinf(longest) ? defined_point_of : point_of,
                               lod && isinf(longest) ? NULL : hides_key,
                               ldexp(SAG, 2 * (int)(lod < MOST_LOD ? lod : MOST_LOD)),
                               longest};
    return qp_facets_make(&map, most_triangles, out, work->err);
}
