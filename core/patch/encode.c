/* Round to the lattice, which holds the bound as it is; reduce, prove, and take back what the proof faults; then see
 * whether a lifted base is smaller. */
#include "core/base/scale.h"
#include "core/mesh/subdivide.h"
#include "core/patch/haste.h"
#include "core/patch/lifting.h"
#include "core/patch/method.h"
#include "core/patch/stand_in.h"
#include "core/patch/stream.h"

enum { MOST_PROOFS = 24, PATIENT_PROOFS = 12, LEAST_TO_LIFT = 150 };

/* Of the tolerance, over a whole part. */
#define MOST_RMS 0.38
/* Of the tolerance: the largest error at pegs, which leaves a little for between them. */
#define PEG_LIMIT 0.96F
/* And the largest RMS error over the pegs of a fan. */
#define PEG_RMS 0.5F

typedef struct encoder {
    const qp_part_task *task;
    const qp_mesh *real; /* when the task's part only stands in for it; else NULL */
    qp_work *work;
    qp_part_result *out;
    qp_patch *patch; /* the best so far */
    qp_soup full;
    qp_target target;
    qp_bvh original;
    bool crowded; /* with slivers, so that a proof would take too long */
    qp_prover prover;
    qp_reducer reducer;
    qp_replay replay;
    qp_surface flat;
    qp_indices vertices; /* the draft's number of each of `flat` */
    qp_arena arena;
} encoder;

static bool index_original(encoder *e, qp_surface *surface) {
    return qp_subdivide(surface, qp_max(20 * e->target.limit, e->target.reach / 4), &e->crowded, e->work) &&
           qp_bvh_build_linked(&e->original, surface, e->work);
}

static bool take_in_real(encoder *e) {
    qp_point origin = e->target.centre;
    for (size_t axis = 0; axis < 3; axis++) origin.v[axis] += (double)(e->patch->origin[axis] * QP_PATCH_ORIGIN_STEPS);
    qp_surface real;
    const bool done =
        qp_surface_in_frame(&real, e->real, origin, qp_scale_value(e->patch->scale)) && index_original(e, &real);
    qp_surface_release(&real);
    return done;
}

static bool take_in_original(encoder *e) {
    if (e->real) return take_in_real(e);
    qp_surface *surface = &e->target.surface;
    const size_t points = surface->points.count, triangles = surface->triangles.count;
    const bool done = index_original(e, surface);
    surface->points.count = points;
    surface->triangles.count = triangles;
    memcpy(surface->triangles.items, e->full.triangles.items, triangles * sizeof(qp_triangle));
    return done;
}

static bool flatten(encoder *e) {
    qp_surface_release(&e->flat);
    return qp_replay_run(&e->replay, &e->full, &e->target) &&
           qp_draft_surface(&e->replay.draft, &e->flat, &e->vertices);
}

/* The triangle at a breach last changed with the latest edit of its vertices. If it has had none, the one that used to
 * cover that place has gone, so the edits around it are taken back. So they are, ever more widely, where one edit at a
 * time has not helped: failing would leave the whole part unreduced. */
static void take_back(encoder *e, const qp_breach *breach, int proof) {
    const qp_bvh *candidate = &e->prover.candidate;
    const qp_triangle t =
        e->flat.triangles.items[candidate->triangle[qp_bvh_nearest(candidate, breach->at, 0, 1).facet]];
    const uint32_t vertices[3] = {e->vertices.items[t.v[0]], e->vertices.items[t.v[1]], e->vertices.items[t.v[2]]};
    const bool banned = qp_replay_ban(&e->replay, vertices, 0);
    if (banned && proof < PATIENT_PROOFS) return;
    const float reach = banned ? (float)(proof - PATIENT_PROOFS + 1) : 8; /* in steps */
    for (size_t i = e->replay.count; i-- > 0;) {
        if (e->replay.banned[i] ||
            qp_distance2(e->target.surface.points.items[e->replay.edits[i].gone], breach->at) > reach * reach)
            continue;
        e->replay.banned[i] = true;
    }
}

static qp_status prove_flat(encoder *e, size_t edits, bool *proved) {
    e->replay = (qp_replay){.edits = e->reducer.history.items,
                            .count = edits,
                            .snapshots = &e->reducer.snapshots,
                            .banned = QP_ZEROS(&e->arena, uint8_t, edits)};
    for (int proof = 0; proof < MOST_PROOFS && edits > 0; proof++) {
        QP_TRY(qp_work_enter(e->work, QP_STAGE_VERIFY, 0.4));
        if (e->arena.failed || !flatten(e) || !qp_prover_check(&e->prover, &e->flat, e->work))
            return QP_FAIL_MEMORY(e->work->err);
        *proved = e->prover.breaches.count == 0;
        if (*proved) break;
        for (size_t i = 0; i < e->prover.breaches.count; i++) take_back(e, &e->prover.breaches.items[i], proof);
    }
    return QP_OK;
}

static void measure(const encoder *e, const qp_bvh *candidate, double bound) {
    e->out->bound = fmin(bound, e->task->tolerance);
    qp_deviations_between(&e->original, candidate, e->task->samples / (e->crowded ? 16 : 1), false,
                          qp_scale_value(e->patch->scale), &e->out->deviations, e->work);
}

static void measure_proved(const encoder *e) {
    measure(e, &e->prover.candidate,
            ((double)e->prover.bound + QP_LATTICE_PLACING_ERROR) * qp_scale_value(e->patch->scale));
}

/* With no edits, each triangle is within its vertices' rounding of its original, and that is the proof. */
static qp_status keep_flat(encoder *e, bool proved) {
    qp_bvh unproved = {0};
    if (!proved) e->replay.count = 0;
    qp_soup_release(&e->patch->base);
    const bool done = (proved || (flatten(e) && qp_bvh_build(&unproved, &e->flat, e->work))) &&
                      qp_draft_soup(&e->replay.draft, &e->patch->base, &e->vertices);
    if (done && proved) measure_proved(e);
    if (done && !proved) measure(e, &unproved, e->target.moved * (1 + 0x1p-40));
    qp_bvh_release(&unproved);
    qp_draft_release(&e->replay.draft);
    return done ? QP_OK : QP_FAIL_MEMORY(e->work->err);
}

static qp_status size_of(qp_patch *patch, size_t *size, qp_work *work) {
    qp_bytes bytes = {0};
    qp_part_result alone = {.coded = patch};
    const qp_status status = qp_patch_write((qp_part_result *[]){&alone}, 1, &bytes, work);
    *size = bytes.count;
    qp_free(bytes.items);
    return status;
}

static qp_status try_lifting(encoder *e) {
    qp_patch lifted = {.scale = e->patch->scale};
    memcpy(lifted.origin, e->patch->origin, sizeof lifted.origin);
    size_t flat_size = 0, lifted_size = 0;
    qp_status status = qp_find_lift(&(qp_lifting_task){&e->reducer, e->replay.banned, e->task->triangle_budget,
                                                       &e->prover, e->task->effort == QP_EFFORT_BEST},
                                    &lifted.base, &lifted.lift, e->work);
    if (status == QP_OK && lifted.lift.levels) status = size_of(e->patch, &flat_size, e->work);
    if (status == QP_OK && lifted.lift.levels) status = size_of(&lifted, &lifted_size, e->work);
    if (status == QP_OK && lifted_size < flat_size) {
        const qp_patch flat = *e->patch;
        *e->patch = lifted;
        lifted = flat;
        measure_proved(e);
    }
    qp_patch_release(&lifted);
    return status;
}

static qp_status reduce(encoder *e) {
    const float limit = e->target.limit - QP_LATTICE_PLACING_ERROR, usable = limit - e->target.reach * 0x1p-17F;
    const qp_effort effort = e->task->effort;
    if (!qp_reducer_make(&e->reducer, &e->full, &e->target, &e->original, e->work)) return QP_FAIL_MEMORY(e->work->err);
    e->prover = qp_prover_make(&e->original, limit);
    e->reducer.gauge.limit = e->reducer.gauge.feature_limit = PEG_LIMIT * usable;
    e->reducer.gauge.rms_limit = PEG_RMS * limit;
    e->reducer.improvements = effort == QP_EFFORT_FAST ? 0 : 2;
    return qp_reduce(&e->reducer, effort == QP_EFFORT_FAST ? 1 : effort == QP_EFFORT_BEST ? 8 : 3, e->work);
}

/* A stand-in that is not proved is of no use, and leaves `*done` false. */
static qp_status encode(encoder *e, bool *done) {
    QP_TRY(qp_lattice_check(e->task, e->work->err));
    QP_TRY(qp_work_enter(e->work, QP_STAGE_OCTREE, 0));
    const bool rounded = qp_lattice_round(e->task, e->patch, &e->target);
    e->full = e->patch->base;
    e->patch->base = (qp_soup){0};
    if (!rounded || !qp_find_sides(&e->full, &e->target, e->work) || !take_in_original(e))
        return QP_FAIL_MEMORY(e->work->err);
    if (!e->crowded && e->target.reach <= QP_MOST_PROVED_REACH * e->target.limit) QP_TRY(reduce(e));
    bool proved = false;
    QP_TRY(prove_flat(e, e->reducer.history.count, &proved));
    *done = proved || !e->real;
    if (!*done) return QP_OK;
    QP_TRY(keep_flat(e, proved));
    const bool liftable = e->full.channel_count == 0 && e->reducer.draft.triangle_count >= LEAST_TO_LIFT &&
                          e->task->effort != QP_EFFORT_FAST;
    if (liftable) QP_TRY(try_lifting(e));
    const qp_patch *patch = e->patch;
    e->out->counts = (qp_part_counts){.triangles = patch->base.triangles.count << 2 * patch->lift.levels,
                                      .perturbations = qp_lift_perturbation_count(&patch->lift),
                                      .patches = patch->base.triangles.count};
    return QP_OK;
}

static qp_status encode_once(const qp_part_task *task, const qp_mesh *real, qp_part_result *out, bool *done,
                             qp_work *work) {
    encoder e = {.task = task, .real = real, .work = work, .out = out, .patch = qp_calloc(1, sizeof *e.patch)};
    out->coded = e.patch;
    const qp_status status = e.patch ? encode(&e, done) : QP_FAIL_MEMORY(work->err);
    qp_draft_release(&e.replay.draft);
    qp_reducer_release(&e.reducer);
    qp_prover_release(&e.prover);
    qp_bvh_release(&e.original);
    qp_target_release(&e.target);
    qp_soup_release(&e.full);
    qp_surface_release(&e.flat);
    qp_free(e.vertices.items);
    qp_arena_release(&e.arena);
    return status;
}

static qp_status try_stand_in(const qp_part_task *task, qp_part_result *out, bool *done, qp_work *work) {
    qp_shape stand_in = {0};
    qp_part_task lighter = *task;
    lighter.part = &stand_in;
    QP_TRY(qp_work_enter(work, QP_STAGE_SOLVE, 0));
    qp_status status = qp_make_stand_in(task, &stand_in.mesh, work) ? QP_OK : QP_FAIL_MEMORY(work->err);
    if (status == QP_OK && stand_in.mesh.triangles.count && qp_lattice_check(&lighter, NULL) == QP_OK)
        status = encode_once(&lighter, &task->part->mesh, out, done, work);
    if (!*done) {
        qp_patch_discard(out->coded);
        *out = (qp_part_result){0};
    }
    qp_mesh_release(&stand_in.mesh);
    return status;
}

/* A large flat face can round to nearly the whole tolerance, all over. A pinned part has to keep its lattice. */
qp_status qp_patch_encode(const qp_part_task *task, qp_part_result *out, qp_work *work) {
    qp_part_task tighter = *task;
    for (int attempt = 0;; attempt++) {
        bool done = false;
        if (qp_haste_suits(&tighter)) QP_TRY(qp_patch_in_haste(&tighter, out, &done, work));
        if (!done) QP_TRY(try_stand_in(&tighter, out, &done, work));
        if (!done) QP_TRY(encode_once(&tighter, NULL, out, &done, work));
        const double rms = qp_deviations_rms(&out->deviations) / task->tolerance;
        if (rms <= MOST_RMS || task->pins || attempt == 2) return QP_OK;
        tighter.tolerance *= 0.9 * MOST_RMS / rms;
        if (qp_lattice_check(&tighter, NULL) != QP_OK) return QP_OK;
        qp_patch_discard(out->coded);
        *out = (qp_part_result){0};
    }
}

void qp_patch_discard(void *coded) {
    if (coded) qp_patch_release(coded);
    qp_free(coded);
}

qp_status qp_patch_write(qp_part_result *const *results, size_t count, qp_bytes *out, qp_work *work) {
    qp_patch_stream stream;
    qp_status status = qp_patch_stream_open(&stream, qp_coder_writing(out), SIZE_MAX, work);
    for (size_t i = 0; status == QP_OK && i < count; i++) {
        const size_t before = out->count;
        status = qp_work_enter(work, QP_STAGE_CODE, 0);
        if (status == QP_OK) status = qp_patch_stream_code(&stream, results[i]->coded);
        results[i]->bytes = out->count - before;
    }
    return qp_patch_stream_close(&stream, status);
}
