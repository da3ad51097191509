#include "core/render/analyse.h"

#include "core/measure/proof.h"
#include "core/mesh/subdivide.h"
#include "core/render/heat.h"

enum { SAMPLES = 100000, VERTEX_TASKS = 64, MOST_PROOFS = 12, VIEW_SIZE = 256 };

/* Of the diagonal. A proof of less would follow every edge too closely. */
#define LEAST_BOUND 5e-5
#define PROOF_SLACK 1.03

static qp_vec in_frame(const qp_pair *pair, qp_point p) {
    return qp_point_to_vec(qp_point_scale(qp_point_sub(p, pair->centre), 1 / pair->unit));
}

static bool build_tree(qp_pair *pair, size_t k, const qp_work *work) {
    const qp_mesh *mesh = &pair->sets[k].mesh;
    qp_surface surface = {0};
    bool done = QP_RESERVE(&surface.points, 3 * mesh->triangles.count) &&
                QP_RESERVE(&surface.triangles, mesh->triangles.count),
         crowded = false;
    for (uint32_t c = 0; done && c < 3 * mesh->triangles.count; c++) {
        surface.points.items[surface.points.count++] =
            in_frame(pair, mesh->points.items[mesh->triangles.items[c / 3].v[c % 3]]);
        surface.triangles.items[c / 3].v[c % 3] = c;
        surface.triangles.count = c / 3 + 1;
    }
    done =
        done &&
        qp_subdivide(&surface, (float)(qp_bounds_diagonal(&pair->sets[k].bounds) / pair->unit / 4), &crowded, work) &&
        qp_bvh_build_linked(&pair->trees[k], &surface, work);
    pair->crowded |= crowded;
    qp_surface_release(&surface);
    return done;
}

qp_status qp_pair_make(qp_pair *out, const qp_mesh *first, const qp_mesh *second, qp_work *work) {
    *out = (qp_pair){0};
    for (size_t k = 0; k < 2; k++) {
        qp_set_borrow(&out->sets[k], k ? second : first);
        QP_TRY(qp_set_make_ready(&out->sets[k], work));
    }
    qp_bounds both = out->sets[0].bounds;
    qp_bounds_add(&both, &out->sets[1].bounds.lo);
    qp_bounds_add(&both, &out->sets[1].bounds.hi);
    out->centre = qp_point_middle(both.lo, both.hi);
    out->unit = qp_bounds_diagonal(&both) / 1024;
    out->crowded = fmin(qp_bounds_diagonal(&out->sets[0].bounds), qp_bounds_diagonal(&out->sets[1].bounds)) < out->unit;
    if (out->crowded)
        return QP_FAIL(work->err, QP_ERR_LIMIT,
                       "the two are a thousand times their size apart, or of such different sizes");
    return build_tree(out, 0, work) && build_tree(out, 1, work) ? QP_OK : QP_FAIL_MEMORY(work->err);
}

void qp_pair_release(qp_pair *pair) {
    for (size_t k = 0; k < 2; k++) {
        qp_set_release(&pair->sets[k]);
        qp_bvh_release(&pair->trees[k]);
    }
}

/* ---- Distances ---- */

static bool measure_vertices(const qp_pair *pair, size_t k, qp_spread *out, const qp_work *work) {
    qp_parts parts;
    const bool done = qp_parts_split(&pair->sets[k].mesh, &parts);
    qp_spread sums[VERTEX_TASKS] = {{0}};
#pragma omp parallel for schedule(dynamic) num_threads(work->threads)
    for (size_t task = 0; task < (done ? VERTEX_TASKS : 0); task++) {
        qp_hit hit = {0};
        for (size_t i = task * parts.vertices / VERTEX_TASKS; i < (task + 1) * parts.vertices / VERTEX_TASKS; i++) {
            hit =
                qp_bvh_nearest(&pair->trees[!k],
                               in_frame(pair, pair->sets[k].mesh.points.items[parts.source_vertices[i]]), hit.facet, 1);
            const double distance = hit.distance * pair->unit, share = 1 / (double)parts.vertices;
            sums[task] = (qp_spread){fmax(sums[task].largest, distance), sums[task].mean + share * distance,
                                     sums[task].rms + share * distance * distance};
        }
    }
    for (const qp_spread *sum = sums; sum < sums + VERTEX_TASKS; sum++)
        *out = (qp_spread){fmax(out->largest, sum->largest), out->mean + sum->mean, out->rms + sum->rms};
    out->rms = sqrt(out->rms);
    qp_parts_release(&parts);
    return done;
}

static bool surface_of(const qp_bvh *tree, qp_surface *out) {
    for (size_t id = 0; id < tree->leaf_count * QP_LANES; id++) {
        const qp_facet facet = qp_facet_at(tree->leaves, id);
        const uint32_t first = (uint32_t)out->points.count;
        for (size_t k = 0; qp_bvh_has(tree, id) && k < 3; k++)
            if (!QP_PUSH(&out->points, facet.corner[k])) return false;
        if (qp_bvh_has(tree, id) && !QP_PUSH(&out->triangles, (qp_triangle){{first, first + 1, first + 2}}))
            return false;
    }
    return true;
}

/* Tries to prove a little more than the largest distance so far. Each failure finds a larger one. */
static qp_status close_in(const qp_pair *pair, qp_prover *prover, const qp_surface *second, qp_analysis *out,
                          qp_work *work) {
    for (unsigned proofs = 0; proofs < MOST_PROOFS && !pair->crowded; proofs++) {
        QP_TRY(qp_work_enter(work, QP_STAGE_VERIFY, 0.3));
        const double wanted = fmax(PROOF_SLACK * out->largest / pair->unit, LEAST_BOUND * 1024);
        prover->limit = qp_max((float)wanted + 0.005F, prover->limit * 1.02F);
        if (!qp_prover_check(prover, second, work)) return QP_FAIL_MEMORY(work->err);
        for (size_t i = 0; i < prover->breaches.count; i++)
            out->largest =
                fmax(out->largest,
                     sqrtf(qp_distance2(prover->breaches.items[i].at, prover->breaches.items[i].foot)) * pair->unit);
        if (prover->breaches.count) continue;
        out->bound = fmax(prover->bound * pair->unit, out->largest);
        break;
    }
    return QP_OK;
}

qp_status qp_measure_distances(const qp_pair *pair, qp_analysis *out, qp_work *work) {
    *out = (qp_analysis){.diagonal = qp_bounds_diagonal(&pair->sets[0].bounds), .bound = INFINITY};
    QP_TRY(qp_work_enter(work, QP_STAGE_VERIFY, 0));
    qp_deviations_between(&pair->trees[0], &pair->trees[1], SAMPLES, false, pair->unit, &out->means, work);
    if (!measure_vertices(pair, 0, &out->vertices[0], work) || !measure_vertices(pair, 1, &out->vertices[1], work))
        return QP_FAIL_MEMORY(work->err);
    out->largest = fmax(fmax(out->vertices[0].largest, out->vertices[1].largest), qp_deviations_rms(&out->means));
    qp_surface second = {0};
    qp_prover prover = qp_prover_make(&pair->trees[0], 0);
    const qp_status status =
        surface_of(&pair->trees[1], &second) ? close_in(pair, &prover, &second, out, work) : QP_FAIL_MEMORY(work->err);
    qp_prover_release(&prover);
    qp_surface_release(&second);
    return status;
}

/* ---- Views ---- */

static qp_status compare_views(const qp_pair *pair, float *depths, qp_analysis *out, qp_work *work) {
    /* Along the axes, and along the diagonals of a cube. */
    static const double ANGLES[][2] = {{0, 0},       {90, 0},       {180, 0},      {270, 0},     {0, 90},
                                       {0, -90},     {45, 35.26},   {135, 35.26},  {225, 35.26}, {315, 35.26},
                                       {45, -35.26}, {135, -35.26}, {225, -35.26}, {315, -35.26}};
    const size_t pixels = (size_t)VIEW_SIZE * VIEW_SIZE;
    qp_bounds both = pair->sets[0].bounds;
    qp_bounds_add(&both, &pair->sets[1].bounds.lo);
    qp_bounds_add(&both, &pair->sets[1].bounds.hi);
    double shared = 0, single = 0;
    for (out->views = 0; out->views < sizeof ANGLES / sizeof *ANGLES; out->views++) {
        const qp_camera camera =
            qp_camera_for(&both, (qp_point){{0, 1, 0}}, ANGLES[out->views][0], ANGLES[out->views][1]);
        for (size_t k = 0; k < 2; k++)
            QP_TRY(qp_shoot_depths(&(qp_shot){&pair->sets[k], camera, .size = VIEW_SIZE}, depths + k * pixels, work));
        for (size_t i = 0; i < pixels; i++) {
            const int seen = (depths[i] < INFINITY) + (depths[pixels + i] < INFINITY);
            out->depth += seen == 2 ? fabsf(depths[i] - depths[pixels + i]) * 2 * camera.half_depth : 0;
            shared += seen == 2;
            single += seen == 1;
        }
    }
    out->depth /= fmax(shared, 1);
    out->silhouettes = single / fmax(shared + single, 1);
    return QP_OK;
}

qp_status qp_measure_views(const qp_pair *pair, qp_analysis *out, qp_work *work) {
    float *depths = qp_calloc((size_t)2 * VIEW_SIZE * VIEW_SIZE, sizeof *depths);
    const qp_status status = depths ? compare_views(pair, depths, out, work) : QP_FAIL_MEMORY(work->err);
    qp_free(depths);
    return status;
}

/* ---- The heat map ---- */

typedef struct heat {
    const qp_pair *pair;
    float per_unit;
} heat;

static qp_colour paint_heat(const void *user, qp_point at) {
    const heat *h = user;
    return qp_heat_colour(qp_bvh_nearest(&h->pair->trees[1], in_frame(h->pair, at), 0, 1).distance * h->per_unit);
}

qp_status qp_draw_heat_map(const qp_pair *pair, const qp_camera *camera, double largest, const qp_picture *out,
                           qp_work *work) {
    const double diagonal = qp_bounds_diagonal(&pair->sets[0].bounds),
                 top = qp_heat_top(fmax(largest / diagonal, 1e-6));
    const heat h = {pair, (float)(pair->unit / (top * diagonal))};
    qp_draw_legend(&(qp_picture){out->pixels + out->width * out->width, out->width, out->height - out->width}, top);
    return qp_shoot_picture(&(qp_shot){&pair->sets[0], *camera, out->width, paint_heat, &h}, out->pixels, work);
}
