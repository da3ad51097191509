/* Check the topology, lay a coarse copy out on the domain, and fit. */
#include "core/caoen/caoen.h"
#include "core/caoen/fit.h"
#include "core/mesh/simplify.h"
#include "core/mesh/solid.h"
#include "core/mesh/subdivide.h"

enum { MOST_COARSE_VERTICES = 12000, KEYS_WHEN_COMPETING = 300, LEAST_BUDGET = 1000 };

/* In tolerances: a part is at least and at most this many across. */
#define LEAST_SPAN 16
#define MOST_SPAN 5000
#define MOST_SPAN_WHEN_COMPETING 400
/* In units: the error of the coarse copy, and the longest edge that is left whole for the tree of boxes. */
#define COARSE_ERROR 0.1F
#define LONGEST_EDGE 24.0F

/* ---- Topology ---- */

static qp_status find_genus(const qp_mesh *mesh, size_t *genus, qp_arena *scratch, qp_error *err) {
    qp_edges edges;
    const size_t corners = 3 * mesh->triangles.count;
    bool *seen = QP_ZEROS(scratch, bool, corners);
    if (!seen || !qp_edges_build(&edges, &mesh->triangles, mesh->points.count, scratch)) return QP_FAIL_MEMORY(err);
    for (size_t c = 0; c < corners; c++)
        if (edges.twin[c] == QP_NONE)
            return QP_FAIL(err, QP_ERR_NOT_SOLID,
                           "method caoen needs a manifold, and over two triangles share an edge");
    size_t fans = 0;
    for (uint32_t first = 0; first < corners; first++) {
        fans += !seen[first];
        for (uint32_t c = first; !seen[c]; c = qp_next_corner(edges.twin[c])) seen[c] = true;
    }
    if (fans != mesh->points.count)
        return QP_FAIL(err, QP_ERR_NOT_SOLID, "method caoen needs a manifold, and the part touches itself at a vertex");
    *genus = (2 + edges.count - fans - mesh->triangles.count) / 2;
    return QP_OK;
}

static qp_status check_shape(const qp_part_task *task, size_t *genus, qp_error *err) {
    qp_solid_facts facts;
    QP_TRY(qp_task_solid(task, &facts, err));
    qp_arena scratch = {0};
    const qp_status status = find_genus(&task->part->mesh, genus, &scratch, err);
    qp_arena_release(&scratch);
    if (status != QP_OK || *genus <= 1) return status;
    return QP_FAIL(err, QP_ERR_UNSUPPORTED, "method caoen serves parts of genus 0 or 1, and this one has genus %zu",
                   *genus);
}

qp_status qp_caoen_suits(const qp_part_task *task, qp_error *err) {
    size_t genus;
    QP_TRY(check_shape(task, &genus, err));
    if (task->part->channel_count || task->part->labels.count)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                       "method caoen carries no UVs, colours, hard edges or mixed materials; keep=geometry drops them");
    if (task->pins)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                       "method caoen cannot keep the vertices that a part shares with another");
    const qp_bounds bounds = qp_mesh_bounds(&task->part->mesh, 1);
    const double span = qp_bounds_diagonal(&bounds), unit = fmin(task->tolerance, span / LEAST_SPAN);
    if (span <= MOST_SPAN * unit && qp_bounds_reach(&bounds) <= QP_FRAME_FURTHEST / 2 * unit && unit > 1e-70)
        return QP_OK;
    return QP_FAIL(err, QP_ERR_LIMIT,
                   "the tolerance is out of reach for method caoen: it must be over 1/%d of the part's diagonal",
                   MOST_SPAN);
}

/* For a coarser part its mesh would be over the budget, and for a finer tolerance it would need too many keys. */
bool qp_caoen_promises(const qp_part_task *task) {
    if (task->effort != QP_EFFORT_BEST || task->triangle_budget < LEAST_BUDGET) return false;
    const qp_bounds bounds = qp_mesh_bounds(&task->part->mesh, 1);
    return qp_bounds_diagonal(&bounds) <= MOST_SPAN_WHEN_COMPETING * task->tolerance;
}

/* ---- Fitting ---- */

typedef struct encoder {
    const qp_part_task *task;
    qp_work *work;
    qp_part_frame frame;
    float tolerance; /* in units */
    qp_surface coarse;
    qp_bvh original;
    qp_chart chart;
    qp_ties ties;
    qp_arena arena;
} encoder;

static bool take_in_part(encoder *e) {
    const qp_mesh *mesh = &e->task->part->mesh;
    const qp_bounds bounds = qp_mesh_bounds(mesh, 1);
    const double tolerance = fmin(e->task->tolerance, qp_bounds_diagonal(&bounds) / LEAST_SPAN);
    e->frame.scale = qp_scale_below(tolerance);
    const double unit = qp_scale_value(e->frame.scale);
    e->tolerance = nextafterf((float)(tolerance / unit), 0);
    for (size_t k = 0; k < 3; k++) e->frame.origin[k] = llround((bounds.lo.v[k] + bounds.hi.v[k]) / (2 * unit));
    qp_surface local = {0};
    bool crowded;
    const bool done = qp_surface_in_frame(&e->coarse, mesh, qp_frame_origin(&e->frame), unit) &&
                      qp_surface_in_frame(&local, mesh, qp_frame_origin(&e->frame), unit) &&
                      qp_subdivide(&local, LONGEST_EDGE, &crowded, e->work) &&
                      qp_bvh_build_linked(&e->original, &local, e->work);
    qp_surface_release(&local);
    return done;
}

static bool coarsen(encoder *e) {
    qp_surface *mesh = &e->coarse;
    qp_vec *normals = QP_ZEROS(&e->arena, qp_vec, mesh->points.count);
    float *stiffness = QP_ALLOC(&e->arena, float, mesh->points.count);
    if (e->arena.failed) return false;
    for (size_t corner = 0; corner < 3 * mesh->triangles.count; corner++) {
        const qp_facet facet = qp_surface_facet(mesh, corner / 3);
        qp_vec *normal = &normals[mesh->triangles.items[corner / 3].v[corner % 3]];
        *normal = qp_add(*normal, qp_facet_normal(&facet));
    }
    for (size_t v = 0; v < mesh->points.count; v++) {
        normals[v] = qp_unit(normals[v]);
        stiffness[v] = 1;
    }
    return qp_simplify(mesh, &(qp_simplify_options){.error = COARSE_ERROR, .normals = normals, .stiffness = stiffness},
                       e->work);
}

static qp_status lay_out(encoder *e) {
    QP_TRY(qp_work_enter(e->work, QP_STAGE_SEGMENT, 0));
    if (!take_in_part(e) || !coarsen(e)) return QP_FAIL_MEMORY(e->work->err);
    const qp_surface *mesh = &e->coarse;
    if (mesh->points.count > MOST_COARSE_VERTICES)
        return QP_FAIL(e->work->err, QP_ERR_BOUND,
                       "the tolerance is out of reach for method caoen: the part has more detail at that scale than %u "
                       "key points can hold; choose a coarser one, or another method",
                       QP_MOST_KEYS);
    QP_TRY(qp_work_enter(e->work, QP_STAGE_SEGMENT, 0.1));
    qp_edges edges;
    e->chart.corners = QP_ALLOC(&e->arena, qp_point, 3 * mesh->triangles.count);
    const bool is_torus = mesh->triangles.count == 2 * mesh->points.count;
    const bool done = e->chart.corners && qp_edges_build(&edges, &mesh->triangles, mesh->points.count, &e->arena) &&
                      (is_torus ? qp_chart_torus : qp_chart_sphere)(mesh, &edges, &e->chart, &e->arena) &&
                      qp_ties_spread(&e->ties, mesh, &e->chart, &e->original);
    return done ? QP_OK : QP_FAIL_MEMORY(e->work->err);
}

static qp_status sum_up(const encoder *e, const qp_caoen_fit *fit, qp_part_result *out) {
    const double unit = qp_scale_value(e->frame.scale);
    out->bound = fmin(((double)fit->prover.bound + QP_PLACING_ERROR) * unit, e->task->tolerance);
    out->counts = (qp_part_counts){fit->facets.mesh.triangles.count, .key_points = fit->surface->count};
    qp_deviations_between(&e->original, &fit->prover.candidate, e->task->samples, false, unit, &out->deviations,
                          e->work);
    qp_bytes stream = {0};
    const qp_status status = qp_caoen_write(&out, 1, &stream, e->work);
    qp_free(stream.items);
    return status;
}

/* Replaces `best` if this blend holds the bound in fewer bytes. */
static qp_status try_blend(const encoder *e, qp_blend blend, bool normalised, qp_part_result *best) {
    const qp_caoen head = {e->frame, e->chart.domain, blend, normalised, .count = 0};
    qp_caoen_fit fit = {.surface = qp_caoen_new(head, QP_MOST_KEYS),
                        .prover = qp_prover_make(&e->original, e->tolerance - QP_PLACING_ERROR),
                        .most_keys = e->task->is_forced ? QP_MOST_KEYS : KEYS_WHEN_COMPETING};
    if (!fit.surface) return QP_FAIL_MEMORY(e->work->err);
    if (best->coded) fit.most_keys = best->counts.key_points;
    qp_part_result result = {.coded = fit.surface};
    qp_status status = qp_caoen_fit_run(&fit, &e->ties, e->work);
    if (status == QP_OK) status = sum_up(e, &fit, &result);
    qp_caoen_fit_release(&fit);
    const bool wins = status == QP_OK && (!best->coded || result.bytes < best->bytes);
    qp_free(wins ? best->coded : result.coded);
    if (wins) *best = result;
    return best->coded && (status == QP_ERR_BOUND || status == QP_ERR_LIMIT) ? QP_OK : status;
}

qp_status qp_caoen_encode(const qp_part_task *task, qp_part_result *out, qp_work *work) {
    QP_TRY(qp_caoen_suits(task, work->err));
    encoder e = {.task = task, .work = work};
    qp_status status = lay_out(&e);
    const unsigned kinds = task->effort == QP_EFFORT_BEST && task->is_forced ? 4 : 1;
    for (unsigned kind = 0; status == QP_OK && kind < kinds; kind++)
        status = try_blend(&e, kind % 2 ? QP_BLEND_POWER : QP_BLEND_EXPONENTIAL, kind >= 2, out);
    qp_free(e.ties.items);
    qp_surface_release(&e.coarse);
    qp_bvh_release(&e.original);
    qp_arena_release(&e.arena);
    return status;
}
