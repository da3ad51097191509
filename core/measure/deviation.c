#include "core/measure/deviation.h"

#include "core/mesh/parts.h"

enum { TASKS = 16 };

static double facet_area(const qp_bvh *bvh, size_t id) {
    const qp_facet facet = qp_facet_at(bvh->leaves, id);
    return qp_bvh_has(bvh, id) ? 0.5 * qp_length(qp_facet_normal(&facet)) : 0;
}

/* The n-th point of a low-discrepancy sequence, folded into the triangle. */
static qp_vec spread_point(const qp_facet *facet, uint32_t n) {
    float u = (float)(n * 0xC13FA9A9U) * 0x1p-32F, v = (float)(n * 0x91E10DA5U) * 0x1p-32F;
    if (u + v > 1) {
        u = 1 - u;
        v = 1 - v;
    }
    const qp_vec *corner = facet->corner;
    return qp_step(qp_step(corner[0], qp_sub(corner[1], corner[0]), u), qp_sub(corner[2], corner[0]), v);
}

static qp_deviation sample_range(const qp_bvh *from, size_t begin, size_t end, const qp_bvh *to, double share,
                                 double head_start, bool opposed) {
    qp_deviation sum = {0};
    double owed = share * head_start;
    uint32_t taken = (uint32_t)begin;
    qp_hit hit = {0};
    for (size_t id = begin; id < end; id++) {
        owed += facet_area(from, id);
        while (owed >= share) {
            const qp_facet facet = qp_facet_at(from->leaves, id);
            hit = qp_bvh_nearest(to, spread_point(&facet, ++taken), hit.facet, 1.0F);
            const qp_facet other = qp_facet_at(to->leaves, hit.facet);
            const float cosine = qp_dot(qp_unit(qp_facet_normal(&facet)), qp_unit(qp_facet_normal(&other)));
            sum.area += share;
            sum.distance2 += share * hit.distance * hit.distance;
            sum.degrees += share * acosf(qp_clamp(opposed ? -cosine : cosine, -1, 1)) * (180 / M_PI);
            owed -= share;
        }
    }
    return sum;
}

static qp_deviation one_way(const qp_bvh *from, const qp_bvh *to, size_t samples, bool opposed, double unit,
                            const qp_work *work) {
    const size_t ids = from->leaf_count * QP_LANES;
    double area = 0;
    for (size_t id = 0; id < ids; id++) area += facet_area(from, id);
    qp_deviation sums[TASKS], total = {0};
    if (!(area > 0)) return total;
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(work, samples, 512))
    for (size_t task = 0; task < TASKS; task++)
        sums[task] = sample_range(from, ids * task / TASKS, ids * (task + 1) / TASKS, to, area / (double)samples,
                                  ((double)task + 0.5) / TASKS, opposed);
    for (size_t task = 0; task < TASKS; task++) qp_deviation_add(&total, sums[task]);
    const double unit2 = unit * unit;
    return (qp_deviation){total.area * unit2, total.distance2 * unit2 * unit2, total.degrees * unit2};
}

void qp_deviations_between(const qp_bvh *original, const qp_bvh *other, size_t samples, bool opposed, double unit,
                           qp_deviations *out, const qp_work *work) {
    out->lost = one_way(original, other, samples, opposed, unit, work);
    out->added = one_way(other, original, samples, opposed, unit, work);
}

static bool build_in_frame(qp_bvh *bvh, const qp_mesh *mesh, qp_point origin, double unit, const qp_work *work) {
    qp_surface surface;
    const bool done = qp_surface_in_frame(&surface, mesh, origin, unit) && qp_bvh_build(bvh, &surface, work);
    qp_surface_release(&surface);
    return done;
}

bool qp_deviations_of_meshes(const qp_mesh *original, const qp_mesh *other, size_t samples, qp_deviations *out,
                             const qp_work *work) {
    const qp_bounds bounds = qp_mesh_bounds(original, 1);
    const double unit = fmax(qp_bounds_diagonal(&bounds), qp_bounds_reach(&bounds) * 0x1p-40 + 1e-100) / 1024;
    const qp_point origin = {{bounds.lo.v[0] / unit, bounds.lo.v[1] / unit, bounds.lo.v[2] / unit}};
    qp_bvh a = {0}, b = {0};
    const bool done = build_in_frame(&a, original, origin, unit, work) && build_in_frame(&b, other, origin, unit, work);
    if (done) qp_deviations_between(&a, &b, samples, false, unit, out, work);
    qp_bvh_release(&a);
    qp_bvh_release(&b);
    return done;
}
