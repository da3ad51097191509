#include "core/segment/grow.h"

#include "core/base/map.h"

enum { MOST_REFITS = 24, MOST_CHANGES = 3, FIT_EFFORT = 300, SURE_COUNT = 400 };

/* Of the noise: a triangle that misses by less has drifted off. */
#define NEAR_MISS 3
/* 1 minus the cosine of 25 degrees. */
#define GENTLE_BEND 0.094
/* Smaller ones are left to the last pass, when their neighbours have had their turn. */
#define LEAST_FACE_AREA 60

bool qp_grower_make(qp_grower *out, const qp_shell *shell, const uint32_t *owner, qp_arena *arena) {
    const size_t count = shell->mesh.triangles.count;
    *out = (qp_grower){.shell = shell, .owner = owner, .stamp = QP_ZEROS(arena, uint32_t, count)};
    out->grown.triangles.items = QP_ALLOC(arena, uint32_t, count);
    out->trial.triangles.items = QP_ALLOC(arena, uint32_t, count);
    out->spare.triangles.items = QP_ALLOC(arena, uint32_t, count);
    return !arena->failed;
}

qp_leeway qp_leeway_for(double noise, qp_kind kind) {
    return (qp_leeway){noise, noise < 0.1 && kind < QP_ELLIPSOID ? 1.5 : 0.75};
}

static void swap(qp_growth *a, qp_growth *b) {
    const qp_growth first = *a;
    *a = *b;
    *b = first;
}

static double bend_at(const qp_shell *shell, uint32_t corner) {
    return 1 - qp_point_dot(shell->facets[corner / 3].normal, shell->facets[shell->twin[corner] / 3].normal);
}

/* ---- One fit ---- */

/* Stamps of `now` mark members, and of `now` - 1 and - 2 triangles that missed narrowly and widely. */
static bool admit(qp_grower *g, qp_growth *r, uint32_t t, qp_leeway leeway) {
    const qp_misfit misfit = qp_misfit_of(g->shell, &r->fit, t);
    g->effort++;
    if (!qp_misfit_within(&misfit, leeway)) {
        g->stamp[t] = g->now - (misfit.aligned && misfit.corners < NEAR_MISS * g->noise ? 1 : 2);
        return false;
    }
    g->stamp[t] = g->now;
    r->triangles.items[r->triangles.count++] = t;
    r->area += g->shell->facets[t].area;
    r->corners2 += g->shell->facets[t].area * misfit.corners2;
    r->shared2 += g->shell->facets[t].area * misfit.shared2;
    return true;
}

static void add_border(const qp_shell *shell, uint32_t corner, bool drifts, qp_growth *r) {
    const double length = qp_shell_edge_length(shell, corner);
    const double bend = shell->twin[corner] == QP_NONE ? 1 : fabs(bend_at(shell, corner));
    r->border += length;
    r->drift += drifts ? length : 0;
    r->gentle += bend < GENTLE_BEND ? length : 0;
    r->bend += bend < GENTLE_BEND ? length * sqrt(2 * bend) : 0;
}

/* From the first triangle of `from` that fits. */
static void flood(qp_grower *g, const qp_surface_fit *fit, qp_tract from, qp_growth *r) {
    const qp_shell *shell = g->shell;
    const qp_leeway leeway = qp_leeway_for(g->noise, fit->primitive.kind);
    *r = (qp_growth){.fit = *fit, .triangles.items = r->triangles.items};
    g->now += 3;
    for (size_t i = 0; i < from.count && r->triangles.count == 0; i += qp_tract_stride(from, 8))
        admit(g, r, from.triangles[i], leeway);
    for (size_t i = 0; i < r->triangles.count; i++) {
        for (uint32_t c = 3 * r->triangles.items[i]; c < 3 * r->triangles.items[i] + 3; c++) {
            const uint32_t other = shell->twin[c] / 3;
            if (shell->twin[c] != QP_NONE && g->stamp[other] == g->now) continue;
            const bool open = !qp_shell_is_crease(shell, c, g->noise) && g->owner[other] == QP_NONE;
            if (open && g->stamp[other] < g->now - 2 && admit(g, r, other, leeway)) continue;
            add_border(shell, c, open && g->stamp[other] == g->now - 1, r);
        }
    }
    r->corners2 /= r->area + 1e-30;
    r->shared2 /= r->area + 1e-30;
}

/* Floods and fits in turn, into `trial`. `from` may lie in `spare`. */
static void spread(qp_grower *g, qp_surface_fit fit, qp_tract from) {
    flood(g, &fit, from, &g->trial);
    for (unsigned round = 0; round < MOST_REFITS && g->trial.triangles.count > 1; round++) {
        if (g->trial.drift == 0 && g->trial.corners2 < 1e-6) break;
        const qp_sampling sampling = qp_sampling_of(g->shell, qp_tract_of(&g->trial.triangles), QP_QUICK_FIT);
        g->effort += FIT_EFFORT;
        if (!(qp_fit_again(&sampling, &fit) <= g->noise)) break;
        flood(g, &fit, sampling.tract, &g->spare);
        const double gain = g->spare.area / (g->trial.area + 1e-30);
        if (gain > 0.98) swap(&g->trial, &g->spare);
        if (gain < 1.03) break;
    }
}

/* ---- Other kinds ---- */

static bool leads_out(const qp_grower *g, uint32_t corner) {
    return !qp_shell_is_crease(g->shell, corner, g->noise) && g->stamp[g->shell->twin[corner] / 3] != g->now &&
           g->owner[g->shell->twin[corner] / 3] == QP_NONE;
}

/* The gentlest bend mostly leads on along the same surface. From a long facet that has a fillet at its end, the longest
 * edge does. */
static double reluctance(const qp_shell *shell, uint32_t corner, bool by_length) {
    return by_length ? 1 / (qp_shell_edge_length(shell, corner) + 1e-30) : bend_at(shell, corner) + 3e-4;
}

/* Appends the likeliest neighbours to a region, beyond its count. Returns the new count. */
static size_t reach_out(qp_grower *g, qp_indices *list, bool by_length) {
    size_t count = list->count;
    double least = INFINITY;
    g->now += 3;
    for (size_t i = 0; i < count; i++) g->stamp[list->items[i]] = g->now;
    for (size_t i = 0; i < 3 * count; i++) {
        const uint32_t c = 3 * list->items[i / 3] + (uint32_t)(i % 3);
        if (leads_out(g, c)) least = fmin(least, reluctance(g->shell, c, by_length));
    }
    for (size_t i = 0; i < 3 * list->count; i++) {
        const uint32_t c = 3 * list->items[i / 3] + (uint32_t)(i % 3);
        if (!leads_out(g, c) || reluctance(g->shell, c, by_length) > (by_length ? 1.5 : 3) * least) continue;
        g->stamp[list->items[count++] = g->shell->twin[c] / 3] = g->now;
    }
    return count;
}

/* What a region of that kind must cover, to be as good as a plane over an area of 1. */
static double price_of(qp_kind kind) {
    static const double PRICES[QP_KIND_COUNT] = {1, 1.3, 1.3, 1.5, 2.2, 2.2};
    return PRICES[kind];
}

/* Any three rings around one axis lie on a quadric, so it takes more to show that a surface is one. */
static bool is_telling(qp_grower *g, const qp_growth *r) {
    if (r->fit.primitive.kind != QP_GENERAL) return qp_is_overdetermined(r->fit.primitive.kind, r->triangles.count);
    size_t outer_edges = 0;
    g->now += 3;
    for (size_t i = 0; i < r->triangles.count; i++) g->stamp[r->triangles.items[i]] = g->now;
    for (size_t i = 0; i < 3 * r->triangles.count; i++) {
        const uint32_t twin = g->shell->twin[3 * r->triangles.items[i / 3] + i % 3];
        outer_edges += twin == QP_NONE || g->stamp[twin / 3] != g->now;
    }
    return 5 * outer_edges < 2 * r->triangles.count;
}

static bool change_kind(qp_grower *g, bool by_length) {
    const qp_tract support = {g->grown.triangles.items, reach_out(g, &g->grown.triangles, by_length)};
    if (support.count == g->grown.triangles.count) return false;
    const qp_sampling sampling = qp_sampling_of(g->shell, support, QP_QUICK_FIT);
    const qp_kind own = g->grown.fit.primitive.kind;
    static const qp_kind TRIED[] = {QP_CYLINDER, QP_CONE, QP_SPHERE, QP_GENERAL};
    for (const qp_kind *kind = TRIED; kind < TRIED + (by_length ? 2 : 4) && own != QP_GENERAL; kind++) {
        qp_surface_fit fit;
        g->effort += FIT_EFFORT;
        if (*kind == own || !(qp_fit_kind(&sampling, *kind, &fit) <= g->noise)) continue;
        spread(g, fit, support);
        if (g->trial.area * price_of(own) <= g->grown.area * fmax(price_of(*kind), 1.1 * price_of(own)) ||
            !is_telling(g, &g->trial))
            continue;
        swap(&g->grown, &g->trial);
        return true;
    }
    return false;
}

bool qp_grow(qp_grower *g, qp_tract seed) {
    qp_surface_fit fit;
    const qp_sampling sampling = qp_sampling_of(g->shell, seed, QP_QUICK_FIT);
    g->effort += seed.count > 1 ? 3 * FIT_EFFORT : 10;
    if (!qp_fit_simplest(&sampling, QP_GENERAL, qp_leeway_for(g->noise, QP_PLANE), g->noise / 2, &fit)) return false;
    spread(g, fit, seed);
    if (g->trial.triangles.count == 0 || !is_telling(g, &g->trial)) return false;
    swap(&g->grown, &g->trial);
    for (unsigned changes = 0; changes < MOST_CHANGES; changes++) {
        const qp_growth *r = &g->grown;
        const bool is_facet = r->fit.primitive.kind == QP_PLANE && r->drift == 0 && g->noise < 0.1;
        if (r->triangles.count > SURE_COUNT && r->shared2 < 0.01 * g->noise * g->noise) break;
        if (!change_kind(g, false) && !(is_facet && change_kind(g, true))) break;
    }
    return true;
}

/* A curved surface through its edges and its neighbours' would stay near it. */
static bool may_be_facet(const qp_growth *r) {
    const double width = 2 * r->area / r->border, sag = width * r->bend / r->gentle / 8;
    return r->fit.primitive.kind == QP_PLANE && r->gentle > r->border / 2 && r->triangles.count < SURE_COUNT &&
           sag < 1.5;
}

bool qp_growth_is_face(const qp_growth *growth, double noise) {
    const size_t count = growth->triangles.count, unknowns = qp_kinds[growth->fit.primitive.kind].count;
    const double drift = growth->drift / (growth->border + 1e-30), rms = sqrt(growth->corners2) / noise;
    if (growth->area < LEAST_FACE_AREA && count < 8 * unknowns) return false;
    if (may_be_facet(growth)) return false;
    if (drift < 0.05 && count >= 6 * unknowns) return true;
    if (drift < 0.2 && count > 2 * unknowns && rms < 0.1) return true;
    return count >= 12 * unknowns && rms < 0.36 && growth->shared2 < 0.17 * 0.17 * noise * noise;
}
