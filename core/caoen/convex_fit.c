/* qp_convex_fit. Starting from a box, cut off the most room with one supporting plane after another; then push each
 * plane's key in as far as the mesh lets it. */
#include "core/base/linear.h"
#include "core/caoen/convex.h"
#include "core/caoen/domain.h"
#include "core/mesh/parts.h"

enum {
    GRID_BITS = 5,
    RAYS = 1 << 2 * GRID_BITS,
    FACE_NORMALS = 256,
    CANDIDATES = RAYS + FACE_NORMALS,
    TIGHTENINGS = 40
};

/* Of the longest side: no side of the box is shorter. */
#define THINNEST 1e-4
/* The gauge of every vertex is under 1 by this much. Rounding in it is below 2^-36 at that thinness. */
#define MARGIN 0x1p-24

/* All is done in the frame where the box is the cube from -1 to 1. */
typedef struct fitter {
    qp_convex *convex;
    qp_point axes[3]; /* over their half widths */
    qp_point *points;
    size_t count;
    qp_point planes[CANDIDATES], touched[CANDIDATES]; /* plane . p is at most 1, and is 1 there */
    qp_point ends[RAYS];                              /* where rays from the centre leave the planes so far */
} fitter;

static qp_point in_frame(const fitter *f, qp_point offset) {
    return (qp_point){
        {qp_point_dot(offset, f->axes[0]), qp_point_dot(offset, f->axes[1]), qp_point_dot(offset, f->axes[2])}};
}

static qp_point ray(size_t n) {
    const qp_site site = qp_domain_centre(
        (qp_domain){0}, (qp_grid_cell){{n % (1U << GRID_BITS), (uint32_t)(n >> GRID_BITS)}}, GRID_BITS);
    return (qp_point){{site.x[0], site.x[1], site.x[2]}};
}

/* ---- The frame ---- */

/* The centre is the mean of the surface, which is inside its hull, and the axes are its principal ones. */
static void find_axes(fitter *f, const qp_mesh *mesh, double size) {
    const qp_point origin = f->points[0];
    double total = 0, moments[3][3] = {{0}};
    qp_point sum = {{0, 0, 0}};
    for (size_t corner = 0; corner < 3 * mesh->triangles.count; corner++) {
        const qp_triangle t = mesh->triangles.items[corner / 3];
        const qp_point p = qp_point_scale(qp_point_sub(mesh->points.items[t.v[corner % 3]], origin), 1 / size);
        const double weight = qp_point_length(qp_triangle_normal(mesh->points.items, t)) / (size * size) + 1e-30;
        total += weight;
        sum = qp_point_step(sum, p, weight);
        for (size_t i = 0; i < 9; i++) moments[i / 3][i % 3] += weight * p.v[i / 3] * p.v[i % 3];
    }
    for (size_t i = 0; i < 9; i++)
        moments[i / 3][i % 3] = (moments[i / 3][i % 3] - sum.v[i / 3] * sum.v[i % 3] / total) / total;
    const qp_eigen eigen = qp_eigen_of((const double(*)[3])moments);
    for (size_t k = 0; k < 2; k++)
        f->axes[k] = (qp_point){{eigen.vector[k][0], eigen.vector[k][1], eigen.vector[k][2]}};
    f->axes[2] = qp_point_cross(f->axes[0], f->axes[1]);
    f->convex->centre = qp_point_step(origin, sum, size / total);
}

static void enter_frame(fitter *f) {
    qp_point reach = {{0, 0, 0}};
    for (size_t v = 0; v < f->count; v++) {
        f->points[v] = in_frame(f, qp_point_sub(f->points[v], f->convex->centre));
        for (size_t k = 0; k < 3; k++) reach.v[k] = fmax(reach.v[k], fabs(f->points[v].v[k]));
    }
    const double least = THINNEST * qp_point_length(reach);
    for (size_t k = 0; k < 3; k++) {
        reach.v[k] = fmax(reach.v[k], least);
        f->axes[k] = qp_point_scale(f->axes[k], 1 / reach.v[k]);
        for (size_t v = 0; v < f->count; v++) f->points[v].v[k] /= reach.v[k];
    }
}

/* ---- Planes ---- */

/* A plane keeps some way from the centre even where the mesh is flat. */
static void support(fitter *f, size_t c, qp_point normal) {
    double height = 1.0 / 16;
    f->touched[c] = qp_point_scale(normal, height);
    for (size_t v = 0; v < f->count; v++) {
        if (qp_point_dot(normal, f->points[v]) <= height) continue;
        height = qp_point_dot(normal, f->points[v]);
        f->touched[c] = f->points[v];
    }
    f->planes[c] = qp_point_scale(normal, 1 / height);
}

/* The first six are the box's. Normals of triangles, taken by area, find the flat sides that a grid would miss. */
static void find_planes(fitter *f, const qp_mesh *mesh, const qp_work *work) {
    qp_point normals[CANDIDATES];
    for (size_t c = 0; c < CANDIDATES; c++) normals[c] = ray(c % RAYS);
    double area = 0, passed = 0;
    for (size_t t = 0; t < mesh->triangles.count; t++)
        area += qp_point_length(qp_triangle_normal(mesh->points.items, mesh->triangles.items[t]));
    for (size_t t = 0, next = RAYS; t < mesh->triangles.count && next < CANDIDATES; t++) {
        qp_point p[3];
        passed += qp_point_length(qp_triangle_normal(mesh->points.items, mesh->triangles.items[t]));
        if (!(passed * FACE_NORMALS > area * (double)(next - RAYS))) continue;
        for (size_t k = 0; k < 3; k++)
            p[k] = in_frame(f, qp_point_sub(mesh->points.items[mesh->triangles.items[t].v[k]], f->convex->centre));
        const qp_point normal = qp_point_unit(qp_triangle_normal(p, (qp_triangle){{0, 1, 2}}));
        if (qp_point_dot(normal, normal) > 0)
            normals[next++] = qp_point_scale(normal, qp_point_dot(normal, p[0]) < 0 ? -1 : 1);
    }
    for (size_t c = 0; c < QP_LEAST_CONVEX_KEYS; c++) {
        normals[c] = (qp_point){{0, 0, 0}};
        normals[c].v[c % 3] = c < 3 ? 1 : -1;
    }
#pragma omp parallel for num_threads(qp_team(work, f->count, 1024))
    for (size_t c = 0; c < CANDIDATES; c++) support(f, c, normals[c]);
}

static void add_plane(fitter *f, size_t c) {
    f->convex->w[f->convex->count++] = f->planes[c];
    for (size_t r = 0; r < RAYS; r++)
        f->ends[r] = qp_point_scale(f->ends[r], 1 / fmax(1, qp_point_dot(f->ends[r], f->planes[c])));
}

/* A ray stands for a volume that goes with the cube of its length. */
static double room_cut_by(const fitter *f, size_t c) {
    double room = 0;
    for (size_t r = 0; r < RAYS; r++) {
        const double over = qp_point_dot(f->ends[r], f->planes[c]), length2 = qp_point_dot(f->ends[r], f->ends[r]);
        if (over > 1) room += length2 * sqrt(length2) * (1 - 1 / (over * over * over));
    }
    return room / RAYS;
}

static void choose_planes(fitter *f, size_t most_keys) {
    for (size_t r = 0; r < RAYS; r++) f->ends[r] = qp_point_scale(ray(r), 2);
    for (size_t c = 0; c < QP_LEAST_CONVEX_KEYS; c++) add_plane(f, c);
    while (f->convex->count < most_keys) {
        size_t best = 0;
        double most = 0;
        for (size_t c = 0; c < CANDIDATES; c++) {
            const double room = room_cut_by(f, c);
            if (room > most) best = c;
            most = fmax(most, room);
        }
        if (most < 1e-5) return;
        add_plane(f, best);
    }
}

/* ---- Keys ---- */

/* Where terms add up to over 1 at a point of the hull, each key with a share in that gives way; where there is room, it
 * moves in. */
static void tighten(fitter *f) {
    qp_convex *convex = f->convex;
    for (size_t round = 0; round < TIGHTENINGS; round++) {
        double load[QP_MOST_CONVEX_KEYS] = {0};
        for (size_t c = 0; c < CANDIDATES; c++) {
            double terms[QP_MOST_CONVEX_KEYS], sum = 0;
            for (size_t k = 0; k < convex->count; k++)
                sum += terms[k] =
                    qp_convex_power(fmax(qp_point_dot(f->touched[c], convex->w[k]), 0), convex->squarings);
            for (size_t k = 0; k < convex->count; k++)
                load[k] = fmax(load[k], sum > 1 ? 1 + fmin(4 * terms[k] / sum, 1) * (sum - 1)
                                                : terms[k] / (1 - sum + terms[k] + 1e-300));
        }
        for (size_t k = 0; k < convex->count; k++)
            convex->w[k] = qp_point_scale(convex->w[k], 1 / qp_convex_root(fmax(load[k], 0.7), convex->squarings + 1));
    }
}

/* Over a unit of distance, the gauge grows by no more than this. */
static double steepest_slope(const qp_convex *convex) {
    double longest = 0;
    for (size_t k = 0; k < convex->count; k++) longest = fmax(longest, qp_point_length(convex->w[k]));
    return longest * qp_convex_root((double)convex->count, convex->squarings);
}

static double largest_gauge(const qp_convex *convex, const qp_convex_task *task, const bool *used,
                            const qp_work *work) {
    const qp_mesh *mesh = task->mesh;
    double largest = 0;
#pragma omp parallel for reduction(max : largest) num_threads(qp_team(work, mesh->points.count, 4096))
    for (size_t v = 0; v < mesh->points.count; v++) {
        const double gauge =
            used[v] ? qp_convex_gauge(convex, qp_point_sub(mesh->points.items[v], convex->centre), NULL) : 0;
        largest = fmax(largest, gauge < INFINITY ? gauge : INFINITY);
    }
    return largest + task->padding * steepest_slope(convex);
}

/* Leaves the frame, and proves the very keys that callers get. */
static qp_status finish(const fitter *f, const qp_convex_task *task, const bool *used, qp_work *work) {
    qp_convex *convex = f->convex;
    for (qp_point *w = convex->w; w < convex->w + convex->count; w++)
        *w =
            qp_point_step(qp_point_step(qp_point_scale(f->axes[0], w->v[0]), f->axes[1], w->v[1]), f->axes[2], w->v[2]);
    const double factor = (1 - 2 * MARGIN) / largest_gauge(convex, task, used, work);
    for (qp_point *w = convex->w; w < convex->w + convex->count; w++) *w = qp_point_scale(*w, factor);
    for (size_t k = 0; k < QP_LEAST_CONVEX_KEYS; k++) convex->radius += 1 / qp_point_length(convex->w[k]);
    if (largest_gauge(convex, task, used, work) <= 1 - MARGIN && isfinite(convex->radius)) return QP_OK;
    return QP_FAIL(work->err, QP_ERR_BOUND, "the proxy could not be proved to contain the mesh");
}

static qp_status fit(fitter *f, const qp_convex_task *task, bool *used, qp_work *work) {
    const qp_mesh *mesh = task->mesh;
    for (size_t corner = 0; corner < 3 * mesh->triangles.count; corner++)
        used[mesh->triangles.items[corner / 3].v[corner % 3]] = true;
    for (size_t v = 0; v < mesh->points.count; v++)
        if (used[v]) f->points[f->count++] = mesh->points.items[v];
    const qp_bounds bounds =
        f->count ? qp_mesh_bounds(&(qp_mesh){.points = {f->points, f->count, 0}}, 1) : (qp_bounds){0};
    if (!(qp_bounds_diagonal(&bounds) >= 1e-60 && qp_bounds_diagonal(&bounds) <= 1e60))
        return QP_FAIL(work->err, QP_ERR_LIMIT, "the mesh's size is outside the range of 1e-60 to 1e60");
    QP_TRY(qp_work_enter(work, QP_STAGE_SEGMENT, 0));
    find_axes(f, mesh, qp_bounds_diagonal(&bounds));
    enter_frame(f);
    find_planes(f, mesh, work);
    QP_TRY(qp_work_enter(work, QP_STAGE_SOLVE, 0.6));
    choose_planes(f, task->most_keys);
    tighten(f);
    QP_TRY(qp_work_enter(work, QP_STAGE_VERIFY, 0.8));
    return finish(f, task, used, work);
}

qp_status qp_convex_fit(const qp_convex_task *task, qp_convex *out, qp_work *work) {
    const qp_mesh *mesh = task->mesh;
    *out = (qp_convex){.squarings = task->squarings};
    qp_arena scratch = {0};
    fitter *f = QP_ZEROS(&scratch, fitter, 1);
    bool *used = QP_ZEROS(&scratch, bool, mesh->points.count);
    if (f) f->points = QP_ALLOC(&scratch, qp_point, mesh->points.count);
    if (f) f->convex = out;
    const qp_status status = f && !scratch.failed ? fit(f, task, used, work) : QP_FAIL_MEMORY(work->err);
    qp_arena_release(&scratch);
    return status;
}
