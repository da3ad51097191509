#include "core/spline/shape.h"

#include "core/spline/proof.h"

/* Of the diagonal. The sag is made larger for a model that would have more triangles than these. */
#define USUAL_SAG 6e-5
#define USUAL_MOST_TRIANGLES 1000000U

static bool take_tiling(qp_shape *shape, const qp_quilt *quilt, qp_tiling *tiling) {
    qp_arena scratch = {0};
    qp_truth truth;
    double *bounds = QP_ALLOC(&scratch, double, quilt->patches.count);
    const bool done = qp_truth_make(&truth, quilt, &scratch);
    if (done) qp_prove_tiling(&truth, tiling, bounds);
    uint32_t any_label = 0;
    for (size_t p = 0; done && p < quilt->patches.count; p++) {
        shape->quilt_error = fmax(shape->quilt_error, bounds[p]);
        any_label |= quilt->patches.items[p].label;
    }
    qp_arena_release(&scratch);
    shape->mesh = tiling->mesh;
    shape->labels = tiling->patch_of;
    tiling->mesh = (qp_mesh){0};
    tiling->patch_of = (qp_indices){0};
    if (!any_label) shape->labels.count = 0;
    for (size_t t = 0; t < shape->labels.count; t++)
        shape->labels.items[t] = quilt->patches.items[shape->labels.items[t]].label;
    return done;
}

qp_status qp_shape_tile(qp_shape *shape, qp_quilt *quilt, const qp_seams *seams, double sag, size_t most_triangles,
                        qp_error *err) {
    qp_tiling tiling;
    qp_status status = qp_tiling_make(quilt, seams, sag, most_triangles, &tiling, err);
    if (status == QP_OK && take_tiling(shape, quilt, &tiling)) shape->quilt = qp_malloc(sizeof *quilt);
    qp_tiling_release(&tiling);
    if (!shape->quilt) return status == QP_OK ? QP_FAIL_MEMORY(err) : status;
    *shape->quilt = *quilt;
    *quilt = (qp_quilt){0};
    return isfinite(shape->quilt_error) ? QP_OK
                                        : QP_FAIL(err, QP_ERR_LIMIT, "a patch's numbers are too large to evaluate");
}

qp_status qp_shape_of_quilt(qp_shape *shape, qp_quilt *quilt, qp_error *err) {
    const qp_bounds bounds = qp_quilt_bounds(quilt);
    const double diagonal = qp_bounds_diagonal(&bounds);
    if (!(diagonal > 1e-80)) return QP_FAIL(err, QP_ERR_BAD_INPUT, "no surface: all control points are in one place");
    qp_seams seams;
    qp_status status = qp_seams_find(quilt, QP_WIDEST_GAP * diagonal, &seams) ? QP_ERR_LIMIT : QP_FAIL_MEMORY(err);
    const size_t most = USUAL_MOST_TRIANGLES + quilt->control_count;
    for (int coarser = 0; status == QP_ERR_LIMIT && !shape->quilt && coarser <= 12; coarser += 2)
        status = qp_shape_tile(shape, quilt, &seams, ldexp(USUAL_SAG * diagonal, coarser), most, err);
    qp_seams_release(&seams);
    return status;
}
