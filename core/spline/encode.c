/* Code, repair, tile and prove; give the patches that fail a finer step, and repeat. */
#include "core/base/scale.h"
#include "core/base/varint.h"
#include "core/spline/joints.h"
#include "core/spline/proof.h"
#include "core/spline/shape.h"
#include "core/spline/spline.h"
#include "core/spline/stream.h"

/* After the first, every patch is refined when any fails; after the second, values are kept exactly. */
enum { PATIENT_ROUNDS = 36, MOST_ROUNDS = 48, NEIGHBOUR_LAG = 2, ROUGH_SAG = 16, MANY_TRIANGLES = 250000 };

/* In tolerances: the mesh's share, the first step, and the widest gap that is closed. */
#define SAG_SHARE 0.3
#define FIRST_STEP 8
#define GAP_SHARE 0.1
/* Of the diagonal: the sag of the mesh of patches that are kept exactly. */
#define LOSSLESS_SAG 1e-4

typedef struct encoder {
    const qp_part_task *task;
    qp_work *work;
    qp_bytes *bytes;
    qp_seams seams;
    qp_truth truth;
    qp_quilt_plan plan;
    qp_coded_quilt coded;
    qp_tiling tiling;
    double *bounds;        /* for each patch */
    uint8_t *at_junctions; /* for each corner, the fineness of the patches that failed there */
    qp_arena arena;
} encoder;

qp_status qp_spline_suits(const qp_part_task *task, qp_error *err) {
    if (task->part->quilt) return QP_OK;
    return QP_FAIL(err, QP_ERR_UNSUPPORTED,
                   "method spline needs patches (.bpt, IGES, or OBJ free-form surfaces), and this part is polygons");
}

static bool begin(encoder *e) {
    const qp_quilt *quilt = e->task->part->quilt;
    const qp_bounds bounds = qp_quilt_bounds(quilt);
    const double diagonal = qp_bounds_diagonal(&bounds), tolerance = e->task->tolerance;
    const bool exact = tolerance == 0;
    const double precision = exact ? 0 : fmin(4 * diagonal / tolerance, 0x1p39);
    e->plan = (qp_quilt_plan){quilt,
                              &e->seams,
                              exact,
                              e->task->part->labels.count > 0,
                              qp_scale_below(exact ? LOSSLESS_SAG * diagonal : SAG_SHARE * tolerance),
                              qp_scale_below(exact ? 1 : FIRST_STEP * tolerance),
                              qp_bit_length((uint64_t)precision),
                              QP_ZEROS(&e->arena, uint8_t, quilt->patches.count)};
    e->bounds = QP_ZEROS(&e->arena, double, quilt->patches.count);
    e->at_junctions = QP_ZEROS(&e->arena, uint8_t, 4 * quilt->patches.count);
    const double weld = fmin(QP_WIDEST_GAP * diagonal, exact ? INFINITY : GAP_SHARE * tolerance);
    return qp_truth_make(&e->truth, quilt, &e->arena) && qp_seams_find(quilt, weld, &e->seams);
}

static double largest_bound(const encoder *e) {
    double largest = 0;
    for (size_t p = 0; p < e->plan.quilt->patches.count; p++) largest = fmax(largest, e->bounds[p]);
    return largest;
}

/* A rough attempt only estimates its bounds, from a coarser mesh. That stays open at contacts, where closing it
 * would move its vertices as far as it sags. */
static qp_status attempt(encoder *e, bool rough, double fraction) {
    qp_work *work = e->work;
    const size_t count = e->plan.quilt->patches.count;
    QP_TRY(qp_work_enter(work, QP_STAGE_CODE, fraction));
    qp_coded_quilt_release(&e->coded);
    qp_tiling_release(&e->tiling);
    e->bytes->count = 0;
    qp_coder coder = qp_coder_writing(e->bytes);
    QP_TRY(qp_code_quilt(&coder, &e->plan, count, &e->coded, work->err));
    QP_TRY(qp_work_enter(work, QP_STAGE_MESH, fraction));
    if (!e->coded.exact && !qp_quilt_repair(&e->coded.quilt, &e->coded.seams)) return QP_FAIL_MEMORY(work->err);
    if (rough) e->coded.seams.contacts.count = 0;
    const size_t most = rough ? QP_MOST_TILES / 2 / ROUGH_SAG + 2 * e->coded.quilt.control_count : QP_MOST_TILES;
    const qp_status tiled = qp_tiling_make(&e->coded.quilt, &e->coded.seams, e->coded.sag * (rough ? ROUGH_SAG : 1),
                                           most, &e->tiling, work->err);
    if (tiled == QP_ERR_LIMIT)
        return QP_FAIL(work->err, tiled,
                       "the tolerance is too fine: a mesh of the patches would need over %u triangles", QP_MOST_TILES);
    QP_TRY(tiled);
    QP_TRY(qp_work_enter(work, QP_STAGE_VERIFY, fraction));
    (rough ? qp_peg_errors : qp_prove_tiling)(&e->truth, &e->tiling, e->bounds);
    for (size_t p = 0; rough && p < count; p++) e->bounds[p] += e->coded.sag;
    if (rough || e->plan.exact || largest_bound(e) > e->task->tolerance) return QP_OK;
    const bool done =
        qp_prove_patches(&e->truth, &e->coded.quilt, &e->tiling, e->bounds, qp_team(work, e->tiling.pegs.count, 4096));
    return done ? QP_OK : QP_FAIL_MEMORY(work->err);
}

static void raise_fineness(uint8_t *fineness, int to) {
    if (to > *fineness) *fineness = (uint8_t)(to < QP_MOST_FINENESS ? to : QP_MOST_FINENESS);
}

/* Errors fall about as steps do, but by chance; so it goes two thirds of the way. The repair spreads a patch's errors
 * to its neighbours, so those may not stay far behind one that fails. */
static void refine(encoder *e, bool everywhere) {
    const size_t count = e->plan.quilt->patches.count;
    const uint32_t *corners = e->seams.corners.items;
    uint8_t *fineness = e->plan.fineness;
    for (size_t p = 0; p < count; p++) {
        if (e->bounds[p] <= e->task->tolerance) continue;
        const double excess = fmin((e->bounds[p] - e->coded.sag) / (e->task->tolerance - e->coded.sag), 1e6);
        raise_fineness(&fineness[p], fineness[p] + 1 + (qp_scale_below(excess) - qp_scale_below(1)) / 48);
        for (size_t c = 4 * p; c < 4 * p + 4; c++) raise_fineness(&e->at_junctions[corners[c]], fineness[p]);
    }
    for (size_t c = 0; c < 4 * count; c++)
        raise_fineness(&fineness[c / 4], e->at_junctions[corners[c]] - NEIGHBOUR_LAG);
    for (size_t i = 0; i < e->seams.contacts.count; i++)
        for (size_t k = 0; k < 2; k++) {
            const uint32_t *side = e->seams.contacts.items[i].side;
            if (e->bounds[side[k] / 4] > e->task->tolerance)
                raise_fineness(&fineness[side[1 - k] / 4], fineness[side[k] / 4] - NEIGHBOUR_LAG);
        }
    for (size_t p = 0; everywhere && p < count; p++) raise_fineness(&fineness[p], fineness[p] + 2);
    if (everywhere && e->plan.precision < QP_MOST_PRECISION) e->plan.precision++;
}

static qp_status search(encoder *e) {
    bool rough = true;
    for (size_t round = 0; !e->plan.exact && round < MOST_ROUNDS; round++) {
        const qp_status status = attempt(e, rough, (double)round / (double)(round + 8));
        if (status == QP_ERR_BAD_INPUT) break;
        QP_TRY(status);
        const bool holds = largest_bound(e) <= e->task->tolerance;
        if (holds && !rough) return QP_OK;
        rough &= !holds;
        refine(e, !holds && round >= PATIENT_ROUNDS);
    }
    e->plan.exact = true;
    QP_TRY(attempt(e, false, 0.9));
    if (e->task->tolerance == 0 || largest_bound(e) <= e->task->tolerance) return QP_OK;
    return QP_FAIL(e->work->err, QP_ERR_BOUND, "the patches' mesh cannot be closed within the tolerance");
}

/* Mean errors are taken against a finer mesh of the true patches. */
static qp_status sum_up(const encoder *e, qp_part_result *out) {
    const qp_mesh *mesh = &e->tiling.mesh;
    out->counts = (qp_part_counts){mesh->triangles.count, .patches = e->plan.quilt->patches.count};
    if (e->task->tolerance == 0) return QP_OK;
    out->bound = largest_bound(e);
    qp_tiling finer;
    qp_status status =
        qp_tiling_make(e->plan.quilt, &e->seams, e->coded.sag / (mesh->triangles.count > MANY_TRIANGLES ? 1 : 4),
                       QP_MOST_TILES, &finer, e->work->err);
    if (status == QP_OK && !qp_deviations_of_meshes(&finer.mesh, mesh, e->task->samples, &out->deviations, e->work))
        status = QP_FAIL_MEMORY(e->work->err);
    qp_tiling_release(&finer);
    return status;
}

qp_status qp_spline_encode(const qp_part_task *task, qp_part_result *out, qp_work *work) {
    QP_TRY(qp_spline_suits(task, work->err));
    QP_TRY(qp_work_enter(work, QP_STAGE_SEGMENT, 0));
    encoder e = {.task = task, .work = work, .bytes = out->coded = qp_calloc(1, sizeof(qp_bytes))};
    qp_status status = e.bytes && begin(&e) ? search(&e) : QP_FAIL_MEMORY(work->err);
    if (status == QP_OK) status = sum_up(&e, out);
    qp_tiling_release(&e.tiling);
    qp_coded_quilt_release(&e.coded);
    qp_seams_release(&e.seams);
    qp_arena_release(&e.arena);
    return status;
}
