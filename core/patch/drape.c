#include "core/patch/drape.h"

#include "core/base/map.h"
#include "core/mesh/corners.h"
#include "core/mesh/point.h"

enum { INTERPOLATIONS = 4, PROJECTIONS = 4, TASK = 512 };
/* In substeps. Subdivision flattens the coarser levels' peaks, so their steps can be larger. */
enum { STEP = 14, FINEST_STEP = 8 };

/* Of what lies beyond the band. */
#define EXCESS_WEIGHT 10
/* The share of the tolerance that rows aim for; between them the error is larger. */
#define BAND 0.75F
/* In squared lattice steps. */
#define BIT_PRICE 0.25F

static const qp_tier *finest_of(const qp_tiers *tiers) {
    return &tiers->tier[tiers->levels];
}
static qp_vec local(const qp_drape *d, qp_point on_lattice) {
    return qp_point_to_vec(qp_point_sub(on_lattice, d->target->centre));
}

/* ---- The base ---- */

/* The offset to the original, and 1 to count it by. */
typedef struct pull {
    qp_point offset;
    double weight;
} pull;

static void pull_to_original(const qp_drape *d, const qp_point *points, size_t count, pull *pulls,
                             const qp_work *work) {
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(work, count, TASK))
    for (size_t begin = 0; begin < count; begin += TASK) {
        qp_hit hit = {0};
        for (size_t v = begin; v < begin + TASK && v < count; v++) {
            const qp_vec at = local(d, points[v]);
            hit = qp_bvh_nearest(d->original, at, hit.facet, 1.2F);
            pulls[v] = (pull){qp_point_of_vec(qp_sub(qp_bvh_foot(d->original, at, hit.facet), at)), 1};
        }
    }
}

/* Hands each vertex's pull to those that it is made of. */
static pull *pull_on_base(const qp_tiers *tiers, pull *pulls, qp_arena *scratch) {
    for (unsigned level = tiers->levels; pulls && level > 0; level--) {
        const qp_tier *tier = &tiers->tier[level];
        pull *above = QP_ZEROS(scratch, pull, tiers->tier[level - 1].vertex_count);
        for (size_t v = 0; above && v < tier->vertex_count; v++) {
            for (const qp_share *share = tier->shares + tier->first[v]; share < tier->shares + tier->first[v + 1];
                 share++) {
                above[share->vertex].offset =
                    qp_point_step(above[share->vertex].offset, pulls[v].offset, share->weight);
                above[share->vertex].weight += share->weight * pulls[v].weight;
            }
        }
        pulls = above;
    }
    return pulls;
}

/* Subdivision shrinks. The first rounds make it pass through the base's vertices, which undoes most of that without
 * asking which side of a thin part is nearest. */
static bool move_base(qp_drape *d, qp_tiers tiers, qp_point *points, int round, const qp_work *work,
                      qp_arena *scratch) {
    if (tiers.levels > 2) tiers.levels = 2;
    qp_carrier carrier;
    pull *pulls = QP_ALLOC(scratch, pull, finest_of(&tiers)->vertex_count);
    if (!qp_carrier_make(&carrier, &tiers, points, scratch)) return false;
    if (round >= INTERPOLATIONS) {
        pull_to_original(d, carrier.points, finest_of(&tiers)->vertex_count, pulls, work);
        pulls = pull_on_base(&tiers, pulls, scratch);
    }
    for (size_t v = 0; pulls && v < d->base->points.count; v++) {
        if (tiers.tier[0].flags[v]) continue;
        points[v] =
            round < INTERPOLATIONS
                ? qp_point_step(points[v],
                                qp_point_sub(qp_point_of_lattice(d->base->points.items[v]), carrier.points[v]), 0.7)
                : qp_point_step(points[v], pulls[v].offset, 1.7 / pulls[v].weight);
    }
    return pulls != NULL;
}

bool qp_drape_fit_base(qp_drape *drape, const qp_work *work) {
    qp_tiers tiers;
    qp_point *points = qp_tiers_build(&tiers, drape->base, drape->lift->sharp.items, drape->lift->levels < 2 ? 1 : 2)
                           ? qp_soup_points(drape->base, &tiers.arena)
                           : NULL;
    bool done = points != NULL;
    for (int round = 0; done && round < INTERPOLATIONS + PROJECTIONS; round++) {
        qp_arena scratch = {0};
        done = move_base(drape, tiers, points, round, work, &scratch);
        qp_arena_release(&scratch);
    }
    for (size_t v = 0; done && v < drape->base->points.count; v++)
        for (size_t axis = 0; axis < 3; axis++)
            drape->base->points.items[v].v[axis] =
                (int32_t)fmax(fmin(round(points[v].v[axis]), QP_SOUP_REACH), -QP_SOUP_REACH);
    qp_arena_release(&tiers.arena);
    return done;
}

/* ---- The perturbations ---- */

static bool update_surface(qp_drape *d) {
    qp_arena scratch = {0};
    const qp_point *points = qp_tiers_lift(&d->tiers, &d->carrier, d->lift, &scratch);
    for (size_t v = 0; points && v < d->surface.points.count; v++) d->surface.points.items[v] = local(d, points[v]);
    qp_arena_release(&scratch);
    return points != NULL;
}

static bool list_probes(qp_drape *d) {
    const uint32_t *vertex = qp_corner_vertices(&d->surface.triangles);
    bool *listed = QP_ZEROS(&d->arena, bool, d->surface.points.count), done = listed != NULL;
    for (uint32_t corner = 0; done && corner < 3 * d->surface.triangles.count; corner++) {
        done = (listed[vertex[corner]] || QP_PUSH(&d->probes, 2 * corner)) &&
               (vertex[corner] > vertex[qp_next_corner(corner)] || QP_PUSH(&d->probes, 2 * corner + 1));
        listed[vertex[corner]] = true;
    }
    return done;
}

bool qp_drape_begin(qp_drape *drape) {
    qp_lift *lift = drape->lift;
    const qp_point *points = qp_soup_points(drape->base, &drape->arena);
    if (!points || !qp_tiers_build(&drape->tiers, drape->base, lift->sharp.items, lift->levels) ||
        !qp_carrier_make(&drape->carrier, &drape->tiers, points, &drape->arena))
        return false;
    for (unsigned level = 1; level <= lift->levels; level++) {
        const size_t count = drape->tiers.tier[level].vertex_count;
        if (!QP_RESERVE(&lift->factors[level], count)) return false;
        memset(lift->factors[level].items, 0, count * sizeof(int32_t));
        lift->factors[level].count = count;
        lift->step[level] = level == lift->levels ? FINEST_STEP : STEP;
    }
    const qp_tier *finest = finest_of(&drape->tiers);
    drape->surface = (qp_surface){{QP_ALLOC(&drape->arena, qp_vec, finest->vertex_count), finest->vertex_count, 0},
                                  finest->triangles};
    return drape->surface.points.items && list_probes(drape) && update_surface(drape);
}

/* A row between `on_original` and the point of a lifted triangle with these weights. */
static qp_height_row make_row(const qp_drape *d, uint32_t triangle, qp_vec weights, qp_vec on_original, qp_vec normal) {
    const qp_facet facet = qp_surface_facet(&d->surface, triangle);
    const qp_vec off = qp_sub(on_original, qp_facet_point(&facet, weights));
    const qp_vec direction = qp_unit(qp_length(off) > 0.2F ? off : normal);
    qp_height_row row = {
        .error = qp_dot(off, direction), .weight = 1, .excess_weight = EXCESS_WEIGHT, .triangle = triangle};
    for (size_t k = 0; k < 3; k++) {
        row.vertex[k] = d->surface.triangles.items[triangle].v[k];
        row.gain[k] = weights.v[k] * qp_dot(direction, qp_point_to_vec(d->carrier.normals[row.vertex[k]]));
    }
    return row;
}

static qp_height_row row_of_mark(const qp_drape *d, const qp_bvh *lifted, size_t mark, qp_hit *hit) {
    const qp_vec at = d->marks->items[mark];
    *hit = qp_bvh_nearest(lifted, at, hit->facet, 1);
    const qp_facet facet = qp_facet_at(lifted->leaves, hit->facet);
    qp_height_row row =
        make_row(d, lifted->triangle[hit->facet], qp_facet_weights(&facet, at), at, qp_facet_normal(&facet));
    row.weight = qp_min(0.6F * (float)d->surface.points.count / (float)d->mark_count, 1);
    /* The proof measured a little more there than this row will. */
    if (mark >= d->mark_count) {
        row.error += copysignf(0.05F, row.error);
        row.excess_weight *= 4;
    }
    return row;
}

/* At a corner, or halfway along the edge that leaves it: where a triangle strays furthest from a curved surface. */
static qp_height_row row_of_corner(const qp_drape *d, uint32_t corner, bool halfway, qp_hit *hit) {
    qp_vec weights = {{0, 0, 0}};
    weights.v[corner % 3] = halfway ? 0.5F : 1;
    weights.v[(corner + 1) % 3] = halfway ? 0.5F : 0;
    const qp_facet lifted = qp_surface_facet(&d->surface, corner / 3);
    const qp_vec at = qp_facet_point(&lifted, weights);
    *hit = qp_bvh_nearest(d->original, at, hit->facet, 1);
    const qp_facet facet = qp_facet_at(d->original->leaves, hit->facet);
    qp_height_row row =
        make_row(d, corner / 3, weights, qp_bvh_foot(d->original, at, hit->facet), qp_facet_normal(&facet));
    row.weight = halfway ? 0.2F : 0.4F;
    return row;
}

static bool pair_points(qp_drape *d, const qp_work *work) {
    const size_t marks = d->marks->count, count = marks + d->probes.count;
    qp_bvh lifted;
    const bool ready = qp_bvh_build(&lifted, &d->surface, work) && QP_RESERVE(&d->rows, count);
    d->rows.count = ready ? count : 0;
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(work, d->rows.count, TASK))
    for (size_t begin = 0; begin < d->rows.count; begin += TASK) {
        qp_hit on_lifted = {0}, on_original = {0};
        for (size_t i = begin; i < begin + TASK && i < count; i++)
            d->rows.items[i] = i < marks ? row_of_mark(d, &lifted, i, &on_lifted)
                                         : row_of_corner(d, d->probes.items[i - marks] / 2,
                                                         d->probes.items[i - marks] % 2, &on_original);
    }
    qp_bvh_release(&lifted);
    return ready;
}

bool qp_drape_solve(qp_drape *drape, bool from_scratch, const qp_work *work) {
    const qp_height_plan plan = {BAND * drape->target->limit, BIT_PRICE, from_scratch};
    return pair_points(drape, work) &&
           qp_solve_heights(&drape->tiers, drape->rows.items, drape->rows.count, &plan, drape->lift) &&
           update_surface(drape);
}

void qp_drape_release(qp_drape *drape) {
    qp_free(drape->rows.items);
    qp_free(drape->probes.items);
    qp_arena_release(&drape->tiers.arena);
    qp_arena_release(&drape->arena);
    *drape = (qp_drape){0};
}
