#include "core/mesh/collapse.h"

enum { MOST_VALENCE = 16 };

/* A triangle below this may only be made from one that was no better. */
#define FAIR_QUALITY 0.15F

/* ---- Set-up ---- */

static void link_vertex(qp_collapser *c, const qp_fans *fans, uint32_t v) {
    const uint32_t *corners = fans->corners + fans->first[v], count = fans->first[v + 1] - fans->first[v];
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t end = c->vertex[qp_next_corner(corners[i])];
        uint32_t twin = QP_NONE;
        for (uint32_t j = 0; j < count; j++) {
            const uint32_t arriving = qp_previous_corner(corners[j]);
            twin = c->vertex[arriving] == end ? arriving : twin;
        }
        c->twin[corners[i]] = twin;
    }
}

/* False unless its triangles close one fan. It links both sides of each edge, since a fixed neighbour links none. */
static bool link_if_closed(qp_collapser *c, const qp_fans *fans, uint32_t v) {
    const uint32_t *corners = fans->corners + fans->first[v], count = fans->first[v + 1] - fans->first[v];
    if (count < 3 || count > MOST_VALENCE) return false;
    uint32_t from[MOST_VALENCE], next[MOST_VALENCE], steps = 0;
    for (uint32_t i = 0; i < count; i++) from[i] = c->vertex[qp_previous_corner(corners[i])];
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t end = c->vertex[qp_next_corner(corners[i])];
        uint32_t matches = 0, place = 0;
        for (uint32_t j = 0; j < count; j++) {
            matches += from[j] == end;
            place = from[j] == end ? j : place;
        }
        if (matches != 1) return false;
        next[i] = place;
    }
    for (uint32_t i = next[0]; i != 0 && steps < count; i = next[i]) steps++;
    for (uint32_t i = 0; steps + 1 == count && i < count; i++) {
        const uint32_t arriving = qp_previous_corner(corners[next[i]]);
        __atomic_store_n(&c->twin[corners[i]], arriving, __ATOMIC_RELAXED);
        __atomic_store_n(&c->twin[arriving], corners[i], __ATOMIC_RELAXED);
    }
    return steps + 1 == count;
}

static qp_collapse_vertex measure_vertex(const qp_surface *mesh, const qp_fans *fans, uint32_t v, float stiffness) {
    qp_collapse_vertex out = {.at = mesh->points.items[v], .area = 1e-12F, .corner = fans->corners[fans->first[v]]};
    for (uint32_t i = fans->first[v]; i < fans->first[v + 1]; i++) {
        const qp_facet facet = qp_surface_facet(mesh, fans->corners[i] / 3);
        const qp_vec n = qp_facet_normal(&facet);
        const float length = qp_max(qp_length(n), 1e-12F), weight = stiffness / (6 * length);
        out.diagonal = qp_step(out.diagonal, (qp_vec){{n.v[0] * n.v[0], n.v[1] * n.v[1], n.v[2] * n.v[2]}}, weight);
        out.across = qp_step(out.across, (qp_vec){{n.v[0] * n.v[1], n.v[0] * n.v[2], n.v[1] * n.v[2]}}, weight);
        out.area += length * (1.0F / 6);
        out.normal = qp_add(out.normal, n);
    }
    return out;
}

bool qp_collapser_make(qp_collapser *collapser, qp_surface *mesh, const qp_simplify_options *options,
                       const qp_work *work, qp_arena *arena) {
    const size_t count = mesh->points.count;
    *collapser = (qp_collapser){QP_ALLOC(arena, qp_collapse_vertex, count), qp_corner_vertices(&mesh->triangles),
                                QP_ALLOC(arena, uint32_t, 3 * mesh->triangles.count),
                                options->normals ? NULL : QP_ALLOC(arena, bool, count)};
    qp_arena scratch = {0};
    qp_fans fans;
    const bool done = !arena->failed && qp_fans_build(&fans, &mesh->triangles, count, &scratch);
    if (done) {
#pragma omp parallel for schedule(dynamic, 1024) num_threads(qp_team(work, count, 1024))
        for (uint32_t v = 0; v < count; v++) {
            if (collapser->fixed)
                collapser->fixed[v] = !link_if_closed(collapser, &fans, v);
            else
                link_vertex(collapser, &fans, v);
            qp_collapse_vertex *own = &collapser->vertices[v];
            *own = measure_vertex(mesh, &fans, v, options->stiffness ? options->stiffness[v] : 1);
            own->normal = options->normals ? options->normals[v] : qp_unit(own->normal);
        }
    }
    qp_arena_release(&scratch);
    return done;
}

/* ---- Collapse ---- */

/* A vertex's neighbours in turning order, from the other end of an edge round to it again. */
typedef struct ring {
    uint32_t corner[MOST_VALENCE], neighbour[MOST_VALENCE];
    size_t count;
} ring;

static bool walk_ring(const qp_collapser *c, uint32_t edge, ring *out) {
    uint32_t corner = edge;
    out->count = 0;
    do {
        if (out->count == MOST_VALENCE) return false;
        out->corner[out->count] = corner;
        out->neighbour[out->count++] = c->vertex[c->twin[corner]];
        corner = qp_corner_turn(c, corner);
    } while (corner != edge);
    return true;
}

/* The link condition: the ends share no neighbours but the two across the edge, and are not in a tetrahedron. */
static bool stays_manifold(const ring *a, const ring *b) {
    if (a->count + b->count <= 6 || a->count + b->count - 4 > MOST_VALENCE) return false;
    bool shared = false;
    for (size_t i = 2; i + 1 < a->count; i++)
        for (size_t j = 2; j + 1 < b->count; j++) shared |= a->neighbour[i] == b->neighbour[j];
    return !shared;
}

/* Area seen along the vertices' normals over squared edges: 1 when equilateral and flat, negative when flipped. */
static inline float quality(qp_vec at, qp_vec normal, const qp_collapse_vertex *p, const qp_collapse_vertex *q) {
    const qp_vec u = qp_sub(p->at, at), v = qp_sub(q->at, at), facing = qp_add(qp_add(normal, p->normal), q->normal);
    return 0.57735F * qp_dot(qp_cross(u, v), facing) / (qp_dot(u, u) + qp_dot(v, v) - qp_dot(u, v) + 1e-12F);
}

/* Over the triangles before the ring's corners `from` to `to`, were its vertex at `at`. */
static float worst_quality(const qp_collapser *c, const ring *r, size_t from, size_t to, qp_vec at, qp_vec normal) {
    float worst = 1;
    for (size_t i = from; i < to; i++)
        worst = qp_min(worst, quality(at, normal, &c->vertices[r->neighbour[i]], &c->vertices[r->neighbour[i - 1]]));
    return worst;
}

static bool keeps_quality(const qp_collapser *c, const ring *a, const ring *b, qp_vec at, qp_vec normal) {
    const float after =
        qp_min(worst_quality(c, a, 2, a->count, at, normal), worst_quality(c, b, 2, b->count, at, normal));
    if (after >= FAIR_QUALITY) return true;
    const qp_collapse_vertex *p = &c->vertices[b->neighbour[0]], *q = &c->vertices[a->neighbour[0]];
    return after >= qp_min(worst_quality(c, a, 1, a->count, p->at, p->normal),
                           worst_quality(c, b, 1, b->count, q->at, q->normal));
}

/* Removes the triangle of `edge`, and joins its two other neighbours to each other. */
static void remove_triangle(qp_collapser *c, uint32_t edge) {
    const uint32_t from_tip = c->twin[qp_next_corner(edge)], to_tip = c->twin[qp_previous_corner(edge)];
    c->twin[from_tip] = to_tip;
    c->twin[to_tip] = from_tip;
    c->vertices[c->vertex[from_tip]].corner = from_tip;
    c->vertices[c->vertex[to_tip]].corner = to_tip;
    for (uint32_t k = 0; k < 3; k++) c->vertex[edge - edge % 3 + k] = QP_NONE;
}

bool qp_collapse_edge(qp_collapser *c, uint32_t edge, qp_vec at) {
    const uint32_t back = c->twin[edge], kept = c->vertex[edge], gone = c->vertex[back];
    ring a, b;
    if (!walk_ring(c, edge, &a) || !walk_ring(c, back, &b) || !stays_manifold(&a, &b)) return false;
    qp_collapse_vertex *p = &c->vertices[kept], *q = &c->vertices[gone];
    const qp_vec normal = qp_unit(qp_step(qp_scale(p->normal, p->area), q->normal, q->area));
    if (!keeps_quality(c, &a, &b, at, normal)) return false;

    *p = qp_merge_errors(p, q, at);
    p->normal = normal;
    q->corner = QP_NONE;
    for (size_t i = 0; i < b.count; i++) c->vertex[b.corner[i]] = kept;
    remove_triangle(c, edge);
    remove_triangle(c, back);
    return true;
}
