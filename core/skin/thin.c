/* Edges collapse into one of their ends, the shortest first, and flip between rounds. Since the functions are at hand,
 * each new triangle is judged against its true surface, and no error builds up. */
#include "core/skin/thin.h"

#include <float.h>

#include "core/base/map.h"
#include "core/skin/chords.h"
#include "core/skin/settle.h"

enum { MOST_VALENCE = 48, FINAL_ROUNDS = 6 };

/* A triangle is sound within 16 degrees of its surface, and when it is no thinner than this many sags. */
#define LEAST_COSINE 0.96
#define LEAST_HEIGHT 0.02
/* In sags: corners this near each other become one. */
#define SAME_CORNER 0.6

typedef struct thinner {
    qp_skin *skin;
    const qp_solid *solid;
    qp_point *points;
    uint32_t *vertex, *twin, *faces;
    uint32_t *corner_of; /* each vertex; QP_NONE once it is gone */
    uint32_t *stamp, now;
    bool *stuck; /* it has tried all its edges, and nothing around it has changed since */
} thinner;

/* The edges that leave a vertex. */
typedef struct fan {
    uint32_t edge[MOST_VALENCE];
    size_t count, creases;
} fan;

static uint32_t end_of(const thinner *t, uint32_t edge) {
    return t->vertex[qp_next_corner(edge)];
}

static bool is_crease(const thinner *t, uint32_t edge) {
    return t->faces[edge / 3] != t->faces[t->twin[edge] / 3];
}

static double length2_between(const thinner *t, uint32_t a, uint32_t b) {
    const qp_point d = qp_point_sub(t->points[a], t->points[b]);
    return qp_point_dot(d, d);
}

static bool gather(const thinner *t, uint32_t v, fan *out) {
    uint32_t edge = t->corner_of[v];
    out->count = out->creases = 0;
    do {
        if (out->count == MOST_VALENCE) return false;
        out->edge[out->count++] = edge;
        out->creases += is_crease(t, edge);
    } while ((edge = qp_skin_turn(t->skin, edge)) != t->corner_of[v]);
    return true;
}

/* ---- Judging ---- */

/* 0 for a sound triangle; otherwise an area. */
static double defect(const thinner *t, uint32_t face, uint32_t a, uint32_t b, uint32_t c) {
    const qp_point ab = qp_point_sub(t->points[b], t->points[a]), ac = qp_point_sub(t->points[c], t->points[a]);
    const qp_point normal = qp_point_cross(ab, ac),
                   centre = qp_point_step(t->points[a], qp_point_step(ab, ac, 1), 1.0 / 3);
    const double thinnest = LEAST_HEIGHT * (1 - LEAST_COSINE) * t->solid->sag;
    const double lack = LEAST_COSINE * qp_point_length(normal) +
                        thinnest * sqrt(qp_point_dot(ab, ab) + qp_point_dot(ac, ac) + length2_between(t, b, c)) -
                        qp_point_dot(normal, qp_face_normal(t->solid->functions, face, centre));
    return lack > 0 ? lack : 0;
}

static double edge_error(const thinner *t, uint32_t face, uint32_t other_face, uint32_t a, uint32_t b) {
    const qp_implicit *functions = t->solid->functions;
    return qp_chord_error(&functions[face / 2], &functions[other_face / 2], t->points[a], t->points[b]);
}

/* A quadric is furthest from a triangle near its edges, but a perturbation can hide in the middle. */
static bool hides_dent(const thinner *t, uint32_t face, uint32_t a, uint32_t b, uint32_t c) {
    const qp_implicit *f = &t->solid->functions[face / 2];
    qp_point uphill;
    return f->dents &&
           fabs(qp_chord_sag(f, t->points[a], qp_point_middle(t->points[b], t->points[c]), &uphill)) > t->solid->sag;
}

static void stamp_neighbours(thinner *t, uint32_t v) {
    t->now++;
    uint32_t edge = t->corner_of[v];
    do t->stamp[end_of(t, edge)] = t->now;
    while ((edge = qp_skin_turn(t->skin, edge)) != t->corner_of[v]);
}

/* ---- Collapses ---- */

static bool may_collapse(thinner *t, uint32_t v, const fan *around, size_t chosen) {
    const uint32_t edge = around->edge[chosen], w = end_of(t, edge);
    double after = 0, before = 0;
    for (size_t i = 1; i < around->count; i++) {
        const uint32_t e = around->edge[(chosen + i) % around->count], face = t->faces[e / 3];
        const uint32_t b = end_of(t, e), c = t->vertex[qp_previous_corner(e)];
        /* The first and the last edge fall onto ones that are there, but those may become creases. */
        const bool is_new = (i > 1 && i + 1 < around->count) || is_crease(t, e);
        if (b == w || (is_new && edge_error(t, face, t->faces[t->twin[e] / 3], w, b) > t->solid->sag)) return false;
        if (c == w) continue;
        if (hides_dent(t, face, w, b, c)) return false;
        after += defect(t, face, w, b, c);
    }
    for (const uint32_t *e = around->edge; after > 0 && e < around->edge + around->count; e++)
        before += defect(t, t->faces[*e / 3], v, end_of(t, *e), t->vertex[qp_previous_corner(*e)]);
    if (after > before) return false;

    stamp_neighbours(t, w);
    size_t shared = 0;
    for (size_t i = 0; i < around->count; i++) shared += t->stamp[end_of(t, around->edge[i])] == t->now;
    const uint32_t back = t->twin[edge];
    const bool tetrahedron =
        around->count == 3 && qp_skin_turn(t->skin, qp_skin_turn(t->skin, qp_skin_turn(t->skin, back))) == back;
    return shared == 2 && !tetrahedron;
}

static void collapse(thinner *t, uint32_t v, const fan *around, uint32_t edge) {
    const uint32_t w = end_of(t, edge), sides[2] = {edge, t->twin[edge]};
    for (size_t i = 0; i < around->count; i++) t->stuck[end_of(t, around->edge[i])] = false;
    for (size_t i = 0; i < around->count; i++) t->vertex[around->edge[i]] = w;
    for (size_t k = 0; k < 2; k++) {
        const uint32_t inward = t->twin[qp_next_corner(sides[k])], outward = t->twin[qp_previous_corner(sides[k])];
        qp_skin_pair(t->skin, inward, outward);
        t->corner_of[t->vertex[inward]] = inward;
        t->corner_of[w] = outward;
        t->faces[sides[k] / 3] = QP_NONE;
    }
    t->corner_of[v] = QP_NONE;
}

/* A vertex on an edge of the solid only slides along that, and a corner only joins another in the same place. */
static bool keeps_features(const thinner *t, const fan *around, uint32_t edge, double length2) {
    if (around->creases == 0) return true;
    if (!is_crease(t, edge)) return false;
    if (around->creases == 2) return true;
    fan other;
    const double reach = SAME_CORNER * t->solid->sag;
    return length2 < reach * reach && gather(t, end_of(t, edge), &other) && other.creases > 2;
}

static bool try_vertex(thinner *t, uint32_t v, double longest2) {
    fan around;
    if (!gather(t, v, &around)) return false;
    double length2[MOST_VALENCE];
    for (size_t i = 0; i < around.count; i++) length2[i] = length2_between(t, v, end_of(t, around.edge[i]));
    for (size_t tried = 0; tried < around.count; tried++) {
        size_t shortest = 0;
        for (size_t i = 1; i < around.count; i++) shortest = length2[i] < length2[shortest] ? i : shortest;
        if (!(length2[shortest] <= longest2)) return false;
        const uint32_t edge = around.edge[shortest], w = end_of(t, edge);
        if (keeps_features(t, &around, edge, length2[shortest]) && may_collapse(t, v, &around, shortest)) {
            collapse(t, v, &around, edge);
            if (around.creases > 2) qp_settle_vertex(t->skin, t->solid, t->corner_of[w]);
            return true;
        }
        length2[shortest] = INFINITY;
    }
    t->stuck[v] = true;
    return false;
}

/* ---- Flips ---- */

static bool should_flip(thinner *t, uint32_t edge, bool eager, uint32_t a, uint32_t b, uint32_t c, uint32_t d) {
    const uint32_t face = t->faces[edge / 3];
    const double before = defect(t, face, a, b, c) + defect(t, face, b, a, d);
    const double error = edge_error(t, face, face, c, d), per_length2 = 1e-3 * t->solid->sag / length2_between(t, a, b);
    const bool closer =
        error + per_length2 * length2_between(t, c, d) < edge_error(t, face, face, a, b) + 0.99e-3 * t->solid->sag;
    if (error > t->solid->sag || (before == 0 && !closer && !eager)) return false;
    const double after = defect(t, face, c, a, d) + defect(t, face, d, b, c);
    if ((after > 0 && after >= before) || hides_dent(t, face, a, c, d) || hides_dent(t, face, b, c, d)) return false;
    stamp_neighbours(t, c);
    return c != d && t->stamp[d] != t->now;
}

/* Unless it is `eager`, only for the better. */
static bool try_flip(thinner *t, uint32_t edge, bool eager) {
    const uint32_t back = t->twin[edge], after_edge = qp_next_corner(edge), after_back = qp_next_corner(back);
    const uint32_t a = t->vertex[edge], b = t->vertex[back];
    const uint32_t c = t->vertex[qp_previous_corner(edge)], d = t->vertex[qp_previous_corner(back)];
    if ((t->stuck[a] && t->stuck[b] && !eager) || is_crease(t, edge) || !should_flip(t, edge, eager, a, b, c, d))
        return false;
    const uint32_t outer_ad = t->twin[after_back], outer_bc = t->twin[after_edge];
    t->vertex[after_edge] = d;
    t->vertex[after_back] = c;
    qp_skin_pair(t->skin, edge, outer_ad);
    qp_skin_pair(t->skin, back, outer_bc);
    qp_skin_pair(t->skin, after_edge, after_back);
    t->corner_of[a] = edge;
    t->corner_of[b] = back;
    t->stuck[a] = t->stuck[b] = t->stuck[c] = t->stuck[d] = false;
    return true;
}

/* Takes one edge from a vertex that is no corner, and has only flat faces. False if it is another, or none can go. */
static bool unhook(thinner *t, uint32_t v) {
    const uint32_t first = t->corner_of[v];
    uint32_t edge = first, creases = 0;
    do {
        creases += is_crease(t, edge);
        if (creases > 2 || !t->solid->functions[t->faces[edge / 3] / 2].flat) return false;
    } while ((edge = qp_skin_turn(t->skin, edge)) != first);
    do {
        if (try_flip(t, edge, true)) return true;
    } while ((edge = qp_skin_turn(t->skin, edge)) != first);
    return false;
}

/* ---- Rounds ---- */

static void run_rounds(thinner *t) {
    const size_t vertices = t->skin->mesh.points.count, corners = 3 * t->skin->faces.count;
    double longest = 2 * t->solid->sag;
    for (unsigned last_rounds = 0; last_rounds < FINAL_ROUNDS;) {
        size_t changes = 0;
        for (uint32_t v = 0; v < vertices; v++)
            if (t->corner_of[v] != QP_NONE && !t->stuck[v]) changes += try_vertex(t, v, longest * longest);
        for (uint32_t edge = 0; longest > 24 * t->solid->sag && edge < corners; edge++)
            if (t->faces[edge / 3] != QP_NONE && edge < t->twin[edge]) changes += try_flip(t, edge, false);
        if (longest < 4 * t->solid->reach || longest <= 24 * t->solid->sag)
            longest *= 2;
        else
            last_rounds = changes ? last_rounds + 1 : FINAL_ROUNDS;
    }
    for (uint32_t v = 0; v < vertices; v++)
        while (t->corner_of[v] != QP_NONE && unhook(t, v)) try_vertex(t, v, DBL_MAX);
}

static void compact(thinner *t) {
    qp_mesh *mesh = &t->skin->mesh;
    uint32_t vertices = 0, triangles = 0;
    for (size_t v = 0; v < mesh->points.count; v++)
        if (t->corner_of[v] != QP_NONE) t->points[t->stamp[v] = vertices++] = t->points[v];
    for (size_t from = 0; from < mesh->triangles.count; from++) {
        if (t->faces[from] == QP_NONE) continue;
        for (size_t k = 0; k < 3; k++) t->vertex[3 * triangles + k] = t->stamp[t->vertex[3 * from + k]];
        t->faces[triangles++] = t->faces[from];
    }
    mesh->points.count = vertices;
    mesh->triangles.count = t->skin->faces.count = triangles;
}

bool qp_thin(qp_skin *skin, const qp_solid *solid) {
    qp_arena scratch = {0};
    const size_t vertices = skin->mesh.points.count;
    thinner t = {.skin = skin,
                 .solid = solid,
                 .points = skin->mesh.points.items,
                 .vertex = qp_corner_vertices(&skin->mesh.triangles),
                 .twin = skin->twins.items,
                 .faces = skin->faces.items,
                 .corner_of = QP_ALLOC(&scratch, uint32_t, vertices),
                 .stamp = QP_ZEROS(&scratch, uint32_t, vertices),
                 .stuck = QP_ZEROS(&scratch, bool, vertices)};
    const bool ready = !scratch.failed;
    if (ready) {
        memset(t.corner_of, 0xFF, vertices * sizeof *t.corner_of);
        for (uint32_t c = 0; c < 3 * skin->faces.count; c++) t.corner_of[t.vertex[c]] = c;
        run_rounds(&t);
        compact(&t);
    }
    qp_arena_release(&scratch);
    return ready;
}
