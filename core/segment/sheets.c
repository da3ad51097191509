/* A sheet is a group of regions that join smoothly. Whole groups are tried first, so that a bump on a flat face stays
 * part of that face; then what is left between the true faces. */
#include "core/segment/sheets.h"

#include "core/base/sets.h"
#include "core/base/table.h"
#include "core/segment/dents.h"
#include "core/segment/round.h"

enum {
    INNER_POINTS = 4000,
    MOST_BORDER_POINTS = 800,
    FITTINGS = 4,
    MOST_MISFITS = 200,
    MOST_DENTS = 400,
    MOST_ATTEMPTS = 24
};

/* In bits, roughly: a perturbation, a parameter, and the rules and dividers that join a region to its neighbours. */
enum { DENT_PRICE = 20, PARAMETER_PRICE = 9, JOIN_PRICE = 90 };

#define SMOOTH_COSINE 0.94
/* The base must run this nearly along the surface, for perturbations to make up the rest. */
#define LEAST_COSINE 0.6
#define POINT_REACH 0.55

typedef struct sheet {
    qp_regions *regions;
    uint32_t first; /* its largest region */
    qp_indices triangles;
    double area;
    size_t price, members;
    qp_point points[INNER_POINTS + MOST_BORDER_POINTS + 2 + FITTINGS * MOST_MISFITS];
    size_t point_count;
} sheet;

/* ---- One sheet ---- */

static void spread_points(sheet *s, const uint32_t *group, size_t dents) {
    const qp_shell *shell = s->regions->shell;
    const double wanted = fmin(fmin(INNER_POINTS, 30 * (double)dents), s->area / 2);
    size_t outer = 0, seen = 0;
    double due = 0.5;
    s->point_count = 0;
    for (size_t i = 0; i < 6 * s->triangles.count; i++) {
        const bool counting = i < 3 * s->triangles.count;
        const uint32_t c = 3 * s->triangles.items[i / 3 % s->triangles.count] + (uint32_t)(i % 3);
        if (shell->twin[c] != QP_NONE && group[s->regions->owner[shell->twin[c] / 3]] == s->first) continue;
        outer += counting;
        if (!counting && seen++ % (outer / MOST_BORDER_POINTS + 1) == 0)
            s->points[s->point_count++] = qp_shell_corner(shell, c);
    }
    for (const uint32_t *t = s->triangles.items; t < s->triangles.items + s->triangles.count; t++) {
        for (due += wanted * shell->facets[*t].area / s->area; due >= 1;) {
            const uint64_t bits = qp_scramble(s->point_count);
            const double along = (double)(bits & 0xFFFF) / 0x10000, inward = 1 - sqrt((double)(bits >> 48) / 0x10000);
            s->points[s->point_count++] = qp_shell_point(shell, 3 * *t, along, inward);
            due--;
        }
    }
}

/* The sum of the distances' fourth roots, which favours a base that is exact in places. Infinite if it cannot serve. */
static double work_left(const sheet *s, const qp_surface_fit *base) {
    const qp_shell *shell = s->regions->shell;
    double sum = 0;
    for (size_t i = 0; i < s->triangles.count; i += qp_tract_stride(qp_tract_of(&s->triangles), 512)) {
        const qp_shell_facet *facet = &shell->facets[s->triangles.items[i]];
        qp_point gradient;
        const double value =
            qp_implicit_sample(&base->function, qp_shell_centre(shell, s->triangles.items[i]), &gradient);
        const double slope = qp_point_dot(gradient, facet->normal) * (base->positive_inside ? -1 : 1);
        if (facet->height > 1 && !(slope > LEAST_COSINE * qp_point_length(gradient) && slope > 0.4 && slope < 2))
            return INFINITY;
        sum += facet->area * sqrt(sqrt(fmax(fabs(value), POINT_REACH)));
    }
    return sum;
}

static bool choose_base(const sheet *s, qp_surface_fit *out) {
    const qp_sampling sampling = qp_sampling_of(s->regions->shell, qp_tract_of(&s->triangles), QP_FULL_FIT);
    static const qp_kind KINDS[] = {QP_PLANE, QP_CYLINDER, QP_GENERAL};
    *out = s->regions->list.items[s->first].fit;
    double least = out->primitive.kind == QP_CONE ? INFINITY : work_left(s, out);
    for (size_t i = 0; i < sizeof KINDS / sizeof *KINDS; i++) {
        qp_surface_fit fit;
        const double own = qp_fit_kind(&sampling, KINDS[i], &fit) < INFINITY ? work_left(s, &fit) : INFINITY;
        if (own < 0.93 * least) least = own, *out = fit;
    }
    if (!(least < INFINITY)) return false;
    qp_guide guide = {.slack = 0.1};
    qp_lexicon lexicon;
    qp_lexicon_begin(&lexicon);
    qp_guide_over(&guide, s->regions->shell, sampling.tract, &out->function);
    qp_fit_set(out, qp_round_primitive(&out->primitive, &guide, &lexicon));
    return true;
}

/* Adds the corner or the middle of an edge that is furthest off, of triangles that do not fit. Returns their number. */
static size_t add_misfits(sheet *s, const qp_surface_fit *fit) {
    const qp_shell *shell = s->regions->shell;
    size_t count = 0;
    for (const uint32_t *t = s->triangles.items; t < s->triangles.items + s->triangles.count; t++) {
        const qp_misfit misfit = qp_misfit_of(shell, fit, *t);
        if (qp_misfit_within(&misfit, (qp_leeway){QP_LOOSEST_FIT, QP_LOOSEST_FIT}) || ++count > MOST_MISFITS) continue;
        qp_point *worst = &s->points[s->point_count++];
        *worst = qp_shell_centre(shell, *t);
        for (uint32_t k = 0; k < 6; k++) {
            const qp_point p = qp_shell_point(shell, 3 * *t + k / 2, k % 2 ? 0.5 : 0, 0);
            if (fabs(qp_implicit_value(&fit->function, p)) > fabs(qp_implicit_value(&fit->function, *worst)))
                *worst = p;
        }
    }
    return count;
}

static bool perturb(sheet *s, qp_surface_fit *fit, size_t most, qp_dents *dents, bool *fits) {
    const qp_quadric base = fit->function.quadric;
    for (unsigned fitting = 0; fitting < FITTINGS; fitting++) {
        dents->count = 0;
        if (!qp_fit_dents(&base, s->points, s->point_count, POINT_REACH - 0.03 * fitting, most, dents, fits))
            return false;
        if (!*fits) break;
        if (!qp_implicit_make(&fit->function, &(qp_csg_function){fit->primitive, .dents = *dents}, &s->regions->arena))
            return false;
        const size_t misfits = add_misfits(s, fit);
        *fits = misfits == 0;
        if (misfits == 0 || misfits > 4 * MOST_MISFITS) break;
    }
    return true;
}

static bool try_sheet(sheet *s, const uint32_t *group) {
    qp_regions *regions = s->regions;
    qp_surface_fit fit;
    if (!choose_base(s, &fit)) return true;
    const size_t own_price = PARAMETER_PRICE * qp_kinds[fit.primitive.kind].count + JOIN_PRICE;
    const size_t most = s->price > own_price ? (s->price - own_price) / DENT_PRICE : 0;
    spread_points(s, group, most);
    if (most == 0 || s->point_count == 0) return true;
    qp_dents dents = {0};
    bool fits = false, done = perturb(s, &fit, most < MOST_DENTS ? most : MOST_DENTS, &dents, &fits);
    if (!done || !fits) {
        qp_free(dents.items);
        return done;
    }
    regions->list.items[s->first].fit = fit;
    regions->list.items[s->first].dents = dents;
    for (uint32_t r = s->first + 1; done && r < regions->list.count; r++)
        done = group[r] != s->first || qp_regions_merge(regions, r, s->first);
    return done;
}

/* ---- Groups ---- */

static bool is_smooth(const qp_regions *regions, const qp_border *border) {
    double sum = 0;
    size_t count = 0;
    for (size_t i = 0; i < border->corners.count; i += border->corners.count / 32 + 1, count++)
        sum += qp_cosine_across(regions, border->corners.items[i]);
    return border->smooth_length > 0.8 * border->length && sum > SMOOTH_COSINE * (double)count;
}

static bool may_join(const qp_region *region, bool faces_too) {
    return region->dents.count == 0 &&
           (faces_too || !qp_region_is_exact(region) || region->fit.primitive.kind == QP_GENERAL);
}

/* Sets each region's group to the first region in it. */
static bool find_groups(const qp_regions *regions, bool faces_too, uint32_t *group) {
    qp_borders borders = {0};
    const bool done = qp_find_borders(regions, &borders);
    qp_sets_init(group, regions->list.count);
    for (const qp_border *b = borders.items; done && b < borders.items + borders.count; b++)
        if (may_join(&regions->list.items[b->region[0]], faces_too) &&
            may_join(&regions->list.items[b->region[1]], faces_too) && is_smooth(regions, b))
            qp_sets_join(group, b->region[0], b->region[1]);
    for (uint32_t r = 0; r < regions->list.count; r++) group[r] = qp_set_of(group, r);
    qp_borders_release(&borders);
    return done;
}

/* Leaves `members` at 0 where all are true faces, which perturbations would only blur; and with `faces_too` where none
 * is, since that group comes again. */
static bool gather_sheet(sheet *s, const uint32_t *group, bool faces_too) {
    bool loose = false, distinct = !faces_too;
    s->triangles.count = s->price = s->members = 0;
    s->area = 0;
    for (uint32_t r = s->first; r < s->regions->list.count; r++) {
        const qp_region *region = &s->regions->list.items[r];
        if (group[r] != s->first) continue;
        for (size_t i = 0; i < region->triangles.count; i++)
            if (!QP_PUSH(&s->triangles, region->triangles.items[i])) return false;
        s->price += PARAMETER_PRICE * qp_kinds[region->fit.primitive.kind].count + JOIN_PRICE;
        s->area += region->area;
        s->members++;
        distinct |= !may_join(region, false);
        loose = loose ||
                (!qp_region_is_exact(region) && !qp_tract_fits(s->regions->shell, &region->fit,
                                                               qp_tract_of(&region->triangles), (qp_leeway){0.05, 2}));
    }
    if (!loose || !distinct) s->members = 0;
    return true;
}

bool qp_merge_into_sheets(qp_regions *regions) {
    sheet *s = qp_calloc(1, sizeof *s);
    uint32_t *group = qp_calloc(regions->list.count, sizeof *group);
    bool done = s && group;
    if (done) s->regions = regions;
    for (unsigned round = 0, attempts = 0; done && round < 2; round++) {
        done = find_groups(regions, round == 0, group);
        for (s->first = 0; done && s->first < regions->list.count && attempts < MOST_ATTEMPTS; s->first++) {
            if (group[s->first] != s->first) continue;
            done = gather_sheet(s, group, round == 0) && (s->members < 2 || try_sheet(s, group));
            attempts += s->members >= 2;
        }
        done = done && qp_regions_tidy(regions);
    }
    if (s) qp_free(s->triangles.items);
    qp_free(s);
    qp_free(group);
    return done;
}
