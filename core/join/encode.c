/* Segment, round, join, and prove. */
#include "core/csg/bounded.h"
#include "core/csg/stream.h"
#include "core/join/attempt.h"
#include "core/join/hard_edges.h"
#include "core/join/join.h"
#include "core/mesh/solid.h"
#include "core/mesh/subdivide.h"
#include "core/segment/segment.h"
#include "core/segment/sounding.h"

enum { MOST_REGIONS = 400, MOST_LOOSE_REGIONS = 60, LEAST_TRIANGLES_WHEN_FAST = 200, MOST_TRIANGLES_WHEN_FAST = 20000 };

/* In tolerances: a part is at least and at most this many across. */
#define LEAST_SPAN 32
#define MOST_SPAN 6e4
/* In tolerances: no shorter edge is halved for the tree of boxes. */
#define LONGEST_EDGE 24
#define MOST_RMS 0.38
/* Of the area. With more that is no true face, method patch is smaller and far quicker. */
#define MOST_LOOSE_SHARE 0.5
/* For each decoded triangle. Method patch takes about twice this at the least. */
#define SURE_BYTES 0.05

typedef struct encoder {
    const qp_part_task *task;
    qp_work *work;
    qp_part_result *result;
    qp_csg *csg;
    float tolerance; /* in units */
    qp_shell shell;
    qp_regions regions;
    qp_bvh original;
    qp_sketch sketch;
    qp_attempt attempt;
    qp_arena arena;
} encoder;

qp_status qp_join_suits(const qp_part_task *task, qp_error *err) {
    const qp_shape *part = task->part;
    const bool hard_edges = part->channel_count == 1 && part->channels[0].width == 0;
    if (part->channel_count > hard_edges || part->labels.count || task->pins)
        return QP_FAIL(err, QP_ERR_UNSUPPORTED, "joined quadrics carry no attributes, and keep no vertices");
    const qp_bounds bounds = qp_mesh_bounds(&part->mesh, 1);
    const double span = qp_bounds_span(&bounds), unit = fmin(task->tolerance, span / LEAST_SPAN);
    if (!(span <= MOST_SPAN * unit && qp_bounds_reach(&bounds) <= QP_FRAME_FURTHEST / 2 * unit && unit > 1e-70))
        return QP_FAIL(err, QP_ERR_LIMIT, "the tolerance is too fine for joined quadrics");
    qp_solid_facts facts;
    return qp_task_solid(task, &facts, err);
}

bool qp_join_promises(const qp_part_task *task) {
    const size_t triangles = task->part->mesh.triangles.count;
    return task->effort != QP_EFFORT_FAST ||
           (triangles >= LEAST_TRIANGLES_WHEN_FAST && triangles <= MOST_TRIANGLES_WHEN_FAST);
}

static bool take_in_part(encoder *e, qp_bounds bounds, bool inward) {
    const qp_mesh *mesh = &e->task->part->mesh;
    const double tolerance = fmin(e->task->tolerance, qp_bounds_span(&bounds) / LEAST_SPAN);
    qp_part_frame *frame = &e->csg->frame;
    *frame = (qp_part_frame){.scale = qp_scale_below(tolerance), .inward = inward};
    const double unit = qp_scale_value(frame->scale);
    e->tolerance = nextafterf((float)(tolerance / unit), 0);
    for (size_t k = 0; k < 3; k++) frame->origin[k] = llround((bounds.lo.v[k] + bounds.hi.v[k]) / (2 * unit));
    if (!qp_shell_make(&e->shell, mesh, frame, e->work, &e->arena)) return false;
    while (qp_csg_reach(e->csg->size) < e->shell.reach + 3) e->csg->size++;
    e->csg->fineness = QP_USUAL_FINENESS;
    return true;
}

static qp_status index_original(encoder *e) {
    QP_TRY(qp_work_enter(e->work, QP_STAGE_OCTREE, 0.3));
    qp_surface local;
    bool crowded = false;
    const bool done = qp_surface_in_frame(&local, &e->shell.mesh, (qp_point){{0, 0, 0}}, 1) &&
                      qp_subdivide(&local, qp_max(LONGEST_EDGE, (float)e->shell.reach / 2), &crowded, e->work) &&
                      qp_bvh_build_linked(&e->original, &local, e->work);
    qp_surface_release(&local);
    if (done && crowded) return QP_FAIL(e->work->err, QP_ERR_LIMIT, "it has too many long slivers to join quadrics");
    return done ? QP_OK : QP_FAIL_MEMORY(e->work->err);
}

static qp_status sum_up(encoder *e) {
    qp_part_result *out = e->result;
    const qp_prover *prover = &e->attempt.prover;
    const double unit = qp_scale_value(e->csg->frame.scale);
    out->bound = fmin(((double)prover->bound + QP_PLACING_ERROR) * unit, e->task->tolerance);
    qp_deviations_between(&e->original, &prover->candidate, e->task->samples, false, unit, &out->deviations, e->work);
    bool bounded;
    if (!qp_csg_is_bounded(e->csg, &bounded)) return QP_FAIL_MEMORY(e->work->err);
    out->counts =
        (qp_part_counts){e->attempt.skin.mesh.triangles.count, .quadrics = e->csg->functions.count + !bounded};
    for (size_t f = 0; f < e->csg->functions.count; f++)
        out->counts.perturbations += e->csg->functions.items[f].dents.count;
    if (out->counts.perturbations > QP_MOST_DENTS ||
        qp_deviations_rms(&out->deviations) > MOST_RMS * e->task->tolerance)
        return QP_FAIL(e->work->err, QP_ERR_BOUND, "its quadrics fit too loosely");
    qp_bytes stream = {0};
    const qp_status status = qp_join_write(&out, 1, &stream, e->work);
    qp_free(stream.items);
    out->doubtful &= e->task->is_forced || (double)out->bytes > SURE_BYTES * (double)out->counts.triangles;
    return status;
}

static double loose_share(const encoder *e) {
    double area = 0;
    for (size_t t = 0; t < e->shell.mesh.triangles.count; t++)
        area += e->regions.list.items[e->regions.owner[t]].is_face ? 0 : e->shell.facets[t].area;
    return area / e->shell.area;
}

/* A part so small that it got a finer tolerance takes few bytes as patches, and only exact faces beat that. */
static size_t passes_for(const qp_part_task *task, double span) {
    if (task->effort == QP_EFFORT_FAST) return 1;
    return span < LEAST_SPAN * task->tolerance ? 2 : QP_NOISE_PASSES;
}

static qp_status encode(encoder *e) {
    const qp_part_task *task = e->task;
    QP_TRY(qp_work_enter(e->work, QP_STAGE_SEGMENT, 0));
    qp_solid_facts facts;
    QP_TRY(qp_task_solid(task, &facts, e->work->err));
    const qp_bounds bounds = qp_mesh_bounds(&task->part->mesh, 1);
    if (!e->csg || !e->result->levels || !take_in_part(e, bounds, facts.inward)) return QP_FAIL_MEMORY(e->work->err);
    const bool thorough = task->is_forced || task->effort == QP_EFFORT_BEST;
    const qp_segment_limits limits = {MOST_REGIONS, thorough ? MOST_REGIONS / 2 : MOST_LOOSE_REGIONS,
                                      thorough ? QP_NOISE_PASSES : passes_for(task, qp_bounds_span(&bounds))};
    const qp_status segmented = qp_segment(&e->shell, limits, &e->regions, e->result->levels, e->work);
    e->result->doubtful =
        !task->is_forced && (e->regions.has_exact_faces || (e->regions.has_faces && segmented == QP_OK));
    QP_TRY(segmented);
    /* A smooth blob can be cut into dozens of quadrics, which one function beats. */
    const bool free_form = e->regions.has_faces && loose_share(e) > MOST_LOOSE_SHARE;
    if (free_form && !thorough) return QP_FAIL(e->work->err, QP_ERR_BOUND, "its surface is mostly free-form");
    e->result->doubtful |= free_form || (e->regions.has_faces && !e->regions.has_exact_faces);
    if (task->part->channel_count && !qp_choose_crease(&e->regions, task->part, e->csg))
        return QP_FAIL(e->work->err, QP_ERR_BOUND, "its hard edges are not those between its quadrics");
    QP_TRY(index_original(e));
    QP_TRY(qp_work_enter(e->work, QP_STAGE_SOLVE, 0.4));
    e->sketch = (qp_sketch){.regions = &e->regions, .original = &e->original, .reach = qp_csg_reach(e->csg->size)};
    if (!qp_sketch_begin(&e->sketch)) return QP_FAIL_MEMORY(e->work->err);
    e->attempt = (qp_attempt){qp_prover_make(&e->original, e->tolerance - QP_PLACING_ERROR),
                              task->is_forced ? QP_MAX_TRIANGLES : task->triangle_budget, thorough, .work = e->work};
    QP_TRY(qp_prove_sketch(&e->attempt, &e->sketch, e->csg));
    return sum_up(e);
}

qp_status qp_join_encode(const qp_part_task *task, qp_part_result *out, qp_work *work) {
    encoder e = {.task = task, .work = work, .result = out, .csg = out->coded = qp_calloc(1, sizeof(qp_csg))};
    out->levels = qp_calloc(QP_MOST_LEVELS, sizeof *out->levels);
    const qp_status status = encode(&e);
    qp_attempt_release(&e.attempt);
    qp_sketch_release(&e.sketch);
    qp_bvh_release(&e.original);
    qp_regions_release(&e.regions);
    qp_arena_release(&e.arena);
    return status;
}

void qp_join_discard(void *coded) {
    if (coded) qp_csg_release(coded);
    qp_free(coded);
}

qp_status qp_join_write(qp_part_result *const *results, size_t count, qp_bytes *out, qp_work *work) {
    qp_csg_stream stream;
    qp_csg_stream_open(&stream, qp_coder_writing(out));
    for (size_t i = 0; i < count; i++) {
        const size_t before = out->count;
        qp_csg echo;
        const bool done = qp_csg_stream_code(&stream, results[i]->coded, &echo);
        qp_csg_release(&echo);
        if (i + 1 == count) qp_coder_finish(&stream.coder);
        if (!done || stream.coder.failed) return QP_FAIL_MEMORY(work->err);
        results[i]->bytes = out->count - before;
    }
    return QP_OK;
}
