#include "core/segment/merge.h"

#include "core/base/map.h"
#include "core/segment/grow.h"

enum { MOST_MERGE_ROUNDS = 8, SETTLE_ROUNDS = 2, MOST_HANDOVERS = 12 };

static const qp_leeway MERGED = {0.5, QP_LOOSEST_FIT};
#define MERGED_RMS 0.2
#define HARMLESS_SAG 0.5
/* The decoded mesh sags too, and the same way. */
#define OWN_SAG 0.25

/* ---- Neighbours ---- */

/* The lists are joined for a moment, in the room beyond the larger one's count. */
static bool fit_together(const qp_shell *shell, qp_region *large, const qp_region *small, bool *fits) {
    const size_t count = large->triangles.count + small->triangles.count;
    if (!QP_RESERVE(&large->triangles, count)) return false;
    memcpy(large->triangles.items + large->triangles.count, small->triangles.items,
           small->triangles.count * sizeof(uint32_t));
    const qp_sampling sampling = qp_sampling_of(shell, (qp_tract){large->triangles.items, count}, 2 * QP_QUICK_FIT);
    const bool simple = qp_region_is_exact(large) && qp_region_is_exact(small) &&
                        large->fit.primitive.kind != QP_GENERAL && small->fit.primitive.kind != QP_GENERAL;
    qp_quadric best;
    qp_surface_fit fit;
    *fits = qp_moments_solve(&sampling.moments, &best) <= MERGED_RMS * MERGED_RMS &&
            qp_fit_simplest(&sampling, simple ? QP_CONE : QP_GENERAL, MERGED, MERGED_RMS, &fit);
    if (*fits) large->fit = fit, large->is_face &= small->is_face;
    return true;
}

static bool try_merge(qp_regions *regions, const qp_border *border, bool *busy, size_t *merges) {
    qp_region *large = &regions->list.items[border->region[0]], *small = &regions->list.items[border->region[1]];
    if (border->smooth_length == 0 || !large->triangles.count || !small->triangles.count || busy[border->region[1]])
        return true;
    const bool dominant = large->area > 4 * small->area;
    const qp_leeway same = qp_leeway_for(fmax(large->noise, small->noise), large->fit.primitive.kind);
    bool fits = qp_tract_fits(regions->shell, &large->fit, qp_tract_of(&small->triangles), same) ||
                (dominant && qp_tract_fits(regions->shell, &large->fit, qp_tract_of(&small->triangles), MERGED));
    if (!fits && !busy[border->region[0]] && !(dominant && qp_region_is_exact(large)) &&
        !fit_together(regions->shell, large, small, &fits))
        return false;
    busy[border->region[0]] |= fits;
    *merges += fits;
    return !fits || qp_regions_merge(regions, border->region[1], border->region[0]);
}

/* The borders of the smallest regions, and among those the longest. */
static int sooner_first(const void *left, const void *right) {
    const qp_border *a = left, *b = right;
    if (a->region[1] != b->region[1]) return a->region[1] > b->region[1] ? -1 : 1;
    if (a->smooth_length != b->smooth_length) return a->smooth_length > b->smooth_length ? -1 : 1;
    return a->region[0] < b->region[0] ? -1 : a->region[0] > b->region[0];
}

bool qp_merge_neighbours(qp_regions *regions) {
    bool done = qp_regions_tidy(regions);
    for (size_t round = 0, merges = 1; done && merges && round < MOST_MERGE_ROUNDS; round++) {
        qp_borders borders = {0};
        bool *busy = qp_calloc(regions->list.count, sizeof *busy);
        done = busy && qp_find_borders(regions, &borders);
        if (done && borders.count) qsort(borders.items, borders.count, sizeof *borders.items, sooner_first);
        merges = 0;
        for (size_t i = 0; done && i < borders.count; i++) done = try_merge(regions, &borders.items[i], busy, &merges);
        done = done && qp_regions_tidy(regions);
        qp_borders_release(&borders);
        qp_free(busy);
    }
    return done;
}

/* ---- Borders ---- */

/* Infinite where the region may not have the triangle. */
static double cost_in(const qp_regions *regions, uint32_t region, uint32_t triangle) {
    const qp_misfit m = qp_misfit_of(regions->shell, &regions->list.items[region].fit, triangle);
    const bool exact = m.corners < 0.05 && qp_misfit_within(&m, qp_leeway_for(0.05, QP_PLANE));
    return exact || qp_misfit_within(&m, (qp_leeway){QP_LOOSEST_FIT, QP_LOOSEST_FIT})
               ? m.corners + 0.3 * qp_misfit_largest(&m)
               : INFINITY;
}

/* The neighbour's region that fits the triangle at less than `cost`; or its own. */
static uint32_t best_home(const qp_regions *regions, uint32_t triangle, double cost) {
    const uint32_t own = regions->owner[triangle];
    uint32_t best = own;
    for (uint32_t c = 3 * triangle; c < 3 * triangle + 3; c++) {
        const uint32_t twin = regions->shell->twin[c], other = twin == QP_NONE ? own : regions->owner[twin / 3];
        if (other == own) continue;
        if (cost < 0) cost = 0.9 * cost_in(regions, own, triangle) - 1e-3;
        const double there = cost_in(regions, other, triangle);
        if (there < cost) best = other, cost = there;
    }
    return best;
}

static void hand_over(qp_regions *regions) {
    for (size_t round = 0, moved = 1; moved && round < MOST_HANDOVERS; round++) {
        moved = 0;
        for (uint32_t t = 0; t < regions->shell->mesh.triangles.count; t++) {
            const uint32_t home = best_home(regions, t, -1);
            moved += home != regions->owner[t];
            regions->owner[t] = home;
        }
    }
}

/* Only if every triangle finds a home. Those that came from regions shared out before are not on its list, and stay. */
static void share_out(qp_regions *regions, uint32_t r) {
    const qp_indices *triangles = &regions->list.items[r].triangles;
    size_t left = triangles->count;
    for (size_t before = left + 1, round = 0; left && left < before && round < MOST_HANDOVERS; round++) {
        before = left;
        for (const uint32_t *t = triangles->items; t < triangles->items + triangles->count; t++)
            if (regions->owner[*t] == r) left -= (regions->owner[*t] = best_home(regions, *t, QP_LOOSEST_FIT)) != r;
    }
    for (size_t i = 0; left && i < triangles->count; i++) regions->owner[triangles->items[i]] = r;
}

static void refit(const qp_shell *shell, qp_region *region) {
    const qp_sampling sampling = qp_sampling_of(shell, qp_tract_of(&region->triangles), QP_FULL_FIT);
    const qp_misfit before = qp_tract_misfit(shell, &region->fit, sampling.tract);
    const qp_leeway leeway = {fmax(before.corners * 1.2, 0.3), fmax(qp_misfit_largest(&before), QP_LOOSEST_FIT)};
    qp_surface_fit fit = region->fit;
    if (qp_fit_again(&sampling, &fit) < INFINITY && qp_tract_fits(shell, &fit, sampling.tract, leeway))
        region->fit = fit;
}

bool qp_settle_borders(qp_regions *regions) {
    for (unsigned round = 0; round < SETTLE_ROUNDS; round++) {
        hand_over(regions);
        if (!qp_regions_tidy(regions)) return false;
        for (uint32_t r = (uint32_t)regions->list.count; r-- > 0;)
            if (!qp_region_is_exact(&regions->list.items[r])) share_out(regions, r);
        if (!qp_regions_tidy(regions)) return false;
        for (qp_region *r = regions->list.items; r < regions->list.items + regions->list.count; r++)
            if (!qp_region_is_exact(r)) refit(regions->shell, r);
    }
    return true;
}

/* ---- The last word ---- */

static void simplify_kind(const qp_shell *shell, qp_region *region, const qp_misfit *own) {
    const qp_kind kind = region->fit.primitive.kind;
    if (kind == QP_PLANE) return;
    const qp_sampling sampling = qp_sampling_of(shell, qp_tract_of(&region->triangles), 4 * QP_QUICK_FIT);
    const qp_leeway leeway = {fmin(own->corners + 0.2, QP_LOOSEST_FIT),
                              fmax(qp_misfit_largest(own) + 0.05, QP_LOOSEST_FIT)};
    qp_surface_fit fit;
    const qp_kind last = kind == QP_GENERAL ? QP_CONE : kind == QP_CONE ? QP_CYLINDER : QP_PLANE;
    if (qp_fit_simplest(&sampling, last, leeway, sqrt(own->corners2 + 0.004), &fit)) region->fit = fit;
}

static bool lies_on(const qp_shell *shell, qp_region *region, const qp_region *other, const qp_misfit *own) {
    if (other->dents.count || other->fit.primitive.kind > region->fit.primitive.kind + 2) return false;
    const qp_leeway leeway = {fmin(own->corners + 0.15, QP_LOOSEST_FIT),
                              fmax(qp_misfit_largest(own) + 0.05, QP_LOOSEST_FIT)};
    qp_surface_fit fit = other->fit;
    for (unsigned side = 0; side < 2; side++) {
        fit.positive_inside = side;
        if (!qp_tract_fits(shell, &fit, qp_tract_of(&region->triangles), leeway)) continue;
        region->fit = fit;
        return true;
    }
    return false;
}

void qp_meet_halfway(qp_surface_fit *fit, const qp_misfit *misfit) {
    const double middle = (misfit->lo + misfit->hi) / 2, excess = qp_misfit_largest(misfit) - HARMLESS_SAG;
    const double shift = fmin(excess, fabs(middle) - OWN_SAG / 2);
    if (shift > 0 && fabs(misfit->mean) > 0.1) qp_fit_shift(fit, copysign(shift, middle));
}

void qp_finish_regions(qp_regions *regions) {
    const qp_shell *shell = regions->shell;
    qp_region *list = regions->list.items;
    for (uint32_t r = 0; r < regions->list.count; r++) {
        if (list[r].dents.count) continue;
        const qp_misfit own = qp_tract_misfit(shell, &list[r].fit, qp_tract_of(&list[r].triangles));
        for (uint32_t other = 0; other < r && list[r].like == r; other++)
            if (list[other].like == other && lies_on(shell, &list[r], &list[other], &own)) list[r].like = other;
        if (list[r].like != r) continue;
        simplify_kind(shell, &list[r], &own);
        qp_recognise_ellipsoid(&list[r].fit, 4 * shell->reach);
    }
    for (uint32_t r = 0; r < regions->list.count; r++) {
        if (list[r].dents.count || list[r].like != r) continue;
        const qp_misfit misfit = qp_tract_misfit(shell, &list[r].fit, qp_tract_of(&list[r].triangles));
        qp_meet_halfway(&list[r].fit, &misfit);
    }
    for (qp_region *r = list; r < list + regions->list.count; r++) {
        const bool positive_inside = r->fit.positive_inside;
        r->fit = list[r->like].fit;
        r->fit.positive_inside = positive_inside;
        const qp_misfit misfit = qp_tract_misfit(shell, &r->fit, qp_tract_of(&r->triangles));
        r->misfit = qp_misfit_largest(&misfit);
    }
}
