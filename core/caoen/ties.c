#include "core/caoen/ties.h"

#include "core/caoen/facets.h"

enum { LEAST_COVERING = 600, MOST_COVERING = 16000, MOST_WATCHES_ACROSS = 70, SLIDING_STEPS = 2 };

/* In units, and the first in their square. */
#define AREA_PER_TIE 2.0
#define WATCH_SPACING 5.0
#define LONGEST_SLIDE 1.5
#define CLOSE_ENOUGH 0.1

#define LONGEST_SLIDE_IN_DOMAIN 0.05
/* With this much more urgency, a tie stays halfway between its home and the nearest point. */
#define URGENCY_TO_LEAVE_HOME 5.0
/* One that watches is kept for the next round above this. */
#define URGENCY_TO_STAY 1.5

static void aim_at_nearest(qp_tie *tie, qp_vec from, const qp_bvh *original) {
    tie->facet = qp_bvh_nearest(original, from, tie->facet, 1).facet;
    tie->goal = qp_point_of_vec(qp_bvh_foot(original, from, tie->facet));
    tie->normal = qp_facet_direction(original, tie->facet);
}

static bool cover(qp_ties *ties, const qp_surface *coarse, const qp_chart *chart, const qp_bvh *original,
                  size_t triangle, qp_vec weights) {
    const qp_facet facet = qp_surface_facet(coarse, triangle);
    qp_point coordinates = {{0, 0, 0}};
    for (size_t k = 0; k < 3; k++)
        coordinates = qp_point_step(coordinates, chart->corners[3 * triangle + k], weights.v[k]);
    qp_tie tie = {.site = qp_domain_site(chart->domain, coordinates), .urgency = 1, .covers = true, .lasting = true};
    tie.home = tie.site;
    tie.facet = ties->count ? ties->items[ties->count - 1].facet : 0;
    aim_at_nearest(&tie, qp_facet_point(&facet, weights), original);
    tie.normal = qp_point_unit(qp_point_of_vec(qp_facet_normal(&facet)));
    return QP_PUSH(ties, tie);
}

/* The n-th point of a sequence that fills the unit square evenly. */
static qp_point evenly(size_t n) {
    const double u = 0.7548776662466927 * (double)n, v = 0.5698402909980532 * (double)n;
    return (qp_point){{u - floor(u), v - floor(v), 0}};
}

static double area_of(const qp_surface *mesh, size_t triangle) {
    const qp_facet facet = qp_surface_facet(mesh, triangle);
    return qp_length(qp_facet_normal(&facet)) / 2;
}

/* Each triangle has one tie at the least, since triangles are small where there is detail. */
bool qp_ties_spread(qp_ties *ties, const qp_surface *coarse, const qp_chart *chart, const qp_bvh *original) {
    double area = 1e-9, owed = 0;
    for (size_t t = 0; t < coarse->triangles.count; t++) area += area_of(coarse, t);
    const double wanted = fmin(fmax(area / AREA_PER_TIE, LEAST_COVERING), MOST_COVERING);
    for (size_t t = 0; t < coarse->triangles.count; t++) {
        owed += fmax(wanted * area_of(coarse, t) / area, 1);
        for (const double limit = floor(owed); (double)ties->count < limit;) {
            const qp_point at = evenly(ties->count + 1);
            const bool beyond = at.v[0] + at.v[1] > 1;
            const float u = (float)(beyond ? 1 - at.v[0] : at.v[0]), v = (float)(beyond ? 1 - at.v[1] : at.v[1]);
            if (!cover(ties, coarse, chart, original, t, (qp_vec){{1 - u - v, u, v}})) return false;
        }
    }
    return true;
}

/* ---- Sliding ---- */

/* One damped step of Gauss and Newton towards the surface's nearest point. Returns the miss that is left. */
static qp_point approach(qp_site *site, qp_point goal, const qp_caoen *surface, const qp_kernels *kernels) {
    qp_site tangents[2];
    qp_domain_tangents(surface->domain, *site, tangents);
    const qp_jet jet = qp_caoen_jet(surface, kernels, *site, tangents);
    const qp_point miss = qp_point_sub(goal, jet.at), *along = jet.along;
    const double uu = 1.02 * qp_point_dot(along[0], along[0]), vv = 1.02 * qp_point_dot(along[1], along[1]);
    const double uv = qp_point_dot(along[0], along[1]), det = uu * vv - uv * uv;
    if (qp_point_length(miss) < CLOSE_ENOUGH || !(det > 0)) return miss;
    const double pull_u = qp_point_dot(along[0], miss), pull_v = qp_point_dot(along[1], miss);
    const double du = (vv * pull_u - uv * pull_v) / det, dv = (uu * pull_v - uv * pull_u) / det;
    const double share = 1 / fmax(1, fmax(sqrt(fabs(du * pull_u + dv * pull_v)) / LONGEST_SLIDE,
                                          sqrt(du * du + dv * dv) / LONGEST_SLIDE_IN_DOMAIN));
    const qp_site moved = qp_domain_settle(
        surface->domain, qp_site_step(qp_site_step(*site, tangents[0], share * du), tangents[1], share * dv));
    const qp_point left = qp_point_sub(goal, qp_caoen_point(surface, kernels, moved));
    if (qp_point_length(left) >= qp_point_length(miss)) return miss;
    *site = moved;
    return left;
}

/* The chart is one to one, and nearest points are not. Sites that went all the way from the start would let the
 * surface fold, so only urgent ones leave home. */
static void slide(qp_tie *tie, const qp_caoen *surface, bool mending, const qp_kernels *kernels) {
    for (size_t i = 0; i < SLIDING_STEPS; i++) tie->miss = approach(&tie->site, tie->goal, surface, kernels);
    if (mending) return;
    const double loyalty = 1 / (1 + (tie->urgency - 1) / URGENCY_TO_LEAVE_HOME);
    tie->site =
        qp_domain_settle(surface->domain, qp_site_step(tie->site, qp_site_step(tie->home, tie->site, -1), loyalty));
}

/* ---- A round ---- */

static void drop_passing(qp_ties *ties) {
    size_t kept = 0;
    for (const qp_tie *tie = ties->items; tie < ties->items + ties->count; tie++)
        if (tie->lasting || tie->urgency > URGENCY_TO_STAY) ties->items[kept++] = *tie;
    ties->count = kept;
}

/* The vertices of a mesh are dense wherever the surface has spread or bent. */
static qp_status watch_surface(qp_ties *ties, const qp_caoen *surface, const qp_bvh *original, const qp_work *work) {
    const double spacing =
        fmax(WATCH_SPACING, qp_length(qp_sub(original->box.hi, original->box.lo)) / MOST_WATCHES_ACROSS);
    qp_facets facets;
    qp_status status = qp_caoen_facets(surface, 1, spacing, QP_MOST_CAOEN_TRIANGLES, &facets, work);
    for (size_t v = 0; status == QP_OK && v < facets.sites.count; v += 1 + facets.sites.count / MOST_COVERING)
        if (!QP_PUSH(ties, (qp_tie){.site = facets.sites.items[v], .urgency = 1})) status = QP_FAIL_MEMORY(work->err);
    qp_facets_release(&facets);
    return status;
}

static void watch(qp_tie *tie, const qp_caoen *surface, const qp_bvh *original) {
    const qp_point at = qp_caoen_point(surface, original->kernels, tie->site);
    aim_at_nearest(tie, qp_point_to_vec(at), original);
    tie->miss = qp_point_sub(tie->goal, at);
}

qp_status qp_ties_update(qp_ties *ties, const qp_caoen *surface, const qp_bvh *original, bool mending,
                         const qp_work *work) {
    drop_passing(ties);
    QP_TRY(watch_surface(ties, surface, original, work));
#pragma omp parallel for schedule(dynamic, 256) num_threads(qp_team(work, ties->count, 1024))
    for (size_t i = 0; i < ties->count; i++) {
        if (ties->items[i].covers)
            slide(&ties->items[i], surface, mending, work->kernels);
        else
            watch(&ties->items[i], surface, original);
    }
    return QP_OK;
}
