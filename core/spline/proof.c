/* Over a triangle of places, two linear maps differ most at a corner; and the true patch is within its sag of the
 * linear map through its own three points. */
#include "core/spline/proof.h"

/* Of the largest coordinate; and of a bound, for the rounding in derivatives and in places. */
#define POINT_ROUNDING 0x1p-44
#define BOUND_MARGIN (1 + 0x1p-16)

bool qp_truth_make(qp_truth *truth, const qp_quilt *quilt, qp_arena *arena) {
    const qp_bounds bounds = qp_quilt_bounds(quilt);
    *truth =
        (qp_truth){quilt, QP_ALLOC(arena, qp_bend *, quilt->patches.count), qp_bounds_reach(&bounds) * POINT_ROUNDING};
    for (size_t p = 0; !arena->failed && p < quilt->patches.count; p++)
        truth->bends[p] = qp_nurbs_bends(&quilt->patches.items[p], arena);
    return !arena->failed;
}

/* Unlike fmax, it does not pass over a NaN. */
static void raise_to(double *bound, double value) {
    if (!(value <= *bound)) *bound = isnan(value) ? INFINITY : value;
}

void qp_peg_errors(const qp_truth *truth, const qp_tiling *tiling, double *errors) {
    memset(errors, 0, truth->quilt->patches.count * sizeof *errors);
    for (size_t i = 0; i < tiling->pegs.count; i++) {
        const qp_peg *peg = &tiling->pegs.items[i];
        const qp_point exact = qp_nurbs_point(&truth->quilt->patches.items[peg->patch], peg->place);
        raise_to(&errors[peg->patch],
                 qp_point_length(qp_point_sub(tiling->mesh.points.items[tiling->vertex_of[i]], exact)));
    }
}

static double largest_sag(const qp_nurbs *patch, const qp_bend *bends, uint32_t *const steps[2]) {
    const size_t width = patch->knots[0].span_count;
    double largest = 0;
    for (size_t j = 0; j < patch->knots[1].span_count; j++)
        for (size_t i = 0; i < width; i++)
            raise_to(&largest, qp_bend_sag(bends[j * width + i], steps[0][i], steps[1][j]));
    return largest;
}

void qp_prove_tiling(const qp_truth *truth, const qp_tiling *tiling, double *bounds) {
    qp_peg_errors(truth, tiling, bounds);
    for (size_t p = 0; p < truth->quilt->patches.count; p++) {
        const double sag = largest_sag(&truth->quilt->patches.items[p], truth->bends[p], tiling->steps[p]);
        bounds[p] = (bounds[p] + sag) * BOUND_MARGIN + truth->rounding;
    }
}

/* On a grid twice as fine as the tiling's, where each patch's sag is a quarter. */
static double largest_difference(const qp_nurbs *const both[2], const qp_peg *pegs, qp_grid_size grid) {
    double largest = 0;
    for (size_t j = 0; j + 1 < 2 * (size_t)grid.height; j++) {
        qp_blending u[2], v[2];
        const double along_v = (pegs[j / 2 * grid.width].place[1] + pegs[(j + 1) / 2 * grid.width].place[1]) / 2;
        for (size_t k = 0; k < 2; k++) qp_blending_at(&both[k]->knots[1], along_v, &v[k]);
        for (size_t i = 0; i + 1 < 2 * (size_t)grid.width; i++) {
            for (size_t k = 0; k < 2; k++)
                qp_blending_at(&both[k]->knots[0], (pegs[i / 2].place[0] + pegs[(i + 1) / 2].place[0]) / 2, &u[k]);
            raise_to(&largest, qp_point_length(qp_point_sub(qp_nurbs_blend(both[0], &u[0], &v[0]),
                                                            qp_nurbs_blend(both[1], &u[1], &v[1]))));
        }
    }
    return largest;
}

bool qp_prove_patches(const qp_truth *truth, const qp_quilt *tiled, const qp_tiling *tiling, double *bounds,
                      int threads) {
    qp_arena scratch = {0};
    qp_truth own;
    const size_t count = qp_truth_make(&own, tiled, &scratch) ? tiled->patches.count : 0;
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (size_t p = 0; p < count; p++) {
        const qp_nurbs *const both[2] = {&truth->quilt->patches.items[p], &tiled->patches.items[p]};
        const double sags = largest_sag(both[0], truth->bends[p], tiling->steps[p]) +
                            largest_sag(both[1], own.bends[p], tiling->steps[p]);
        const double apart = largest_difference(both, tiling->pegs.items + tiling->grids[p].first, tiling->grids[p]);
        raise_to(&bounds[p], (apart + sags / 4) * BOUND_MARGIN + 2 * truth->rounding);
    }
    qp_arena_release(&scratch);
    return count > 0;
}
