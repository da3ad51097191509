#include "core/spline/steps.h"

#include "core/base/sets.h"

/* The least n for which square / n^2 + linear / n is at most `room`. */
static double least_steps(double square, double linear, double room) {
    const double steps = ceil((linear + sqrt(linear * linear + 4 * square * room)) / (2 * room));
    return room > 0 && steps < QP_MOST_TILES ? fmax(steps, 1) : QP_MOST_TILES;
}

/* The fewest boxes have steps in the ratio of the square roots of uu and vv. Each count then gets what the other left.
 */
static void divide_cell(qp_bend bend, double sag, uint32_t *steps_u, uint32_t *steps_v) {
    const double room = 8 * sag, least = bend.uv / 16 + sag / 1024, ratio = sqrt((bend.vv + least) / (bend.uu + least));
    double v = least_steps(2 * (bend.vv + least + bend.uv * ratio), 0, room);
    const double u = least_steps(bend.uu, 2 * bend.uv / v, room - bend.vv / (v * v));
    v = fmin(v, least_steps(bend.vv, 2 * bend.uv / u, room - bend.uu / (u * u)));
    *steps_u = (uint32_t)fmax(*steps_u, u);
    *steps_v = (uint32_t)fmax(*steps_v, v);
}

/* With fewer than three steps, a side that is closed would fold flat. */
static bool divide_patch(const qp_nurbs *patch, double sag, uint32_t *const steps[2]) {
    qp_arena scratch = {0};
    const qp_knots *knots = patch->knots;
    const qp_bend *bends = qp_nurbs_bends(patch, &scratch);
    for (size_t d = 0; d < 2; d++)
        for (size_t s = 0; s < knots[d].span_count; s++)
            steps[d][s] = knots[d].degree > 1 && knots[d].span_count < 3 ? 4 - knots[d].span_count : 1;
    for (size_t cell = 0; bends && cell < (size_t)knots[0].span_count * knots[1].span_count; cell++)
        divide_cell(bends[cell], sag, &steps[0][cell % knots[0].span_count], &steps[1][cell / knots[0].span_count]);
    const bool done = !scratch.failed;
    qp_arena_release(&scratch);
    return done;
}

static void agree(const qp_quilt *quilt, const qp_seams *seams, const qp_tiling *tiling, uint32_t *all, uint32_t *sets,
                  uint32_t count) {
    qp_sets_init(sets, count);
    for (uint32_t side = 0; side < seams->sides.count; side++) {
        const qp_seam *seam = &seams->sides.items[side];
        if (seam->kind != QP_SEAM_SHARED) continue;
        const uint32_t spans = qp_side_knots(quilt, side)->span_count;
        const uint32_t own = (uint32_t)(tiling->steps[side / 4][side / 2 % 2] - all);
        const uint32_t theirs = (uint32_t)(tiling->steps[seam->other / 4][seam->other / 2 % 2] - all);
        for (uint32_t s = 0; s < spans; s++) qp_sets_join(sets, own + s, theirs + (seam->reversed ? spans - 1 - s : s));
    }
    for (uint32_t s = 0; s < count; s++)
        if (all[s] > all[qp_set_of(sets, s)]) all[qp_set_of(sets, s)] = all[s];
    for (uint32_t s = 0; s < count; s++) all[s] = all[qp_set_of(sets, s)];
}

/* More triangles are let through, since those at poles are still to be dropped. */
static qp_status size_grids(const qp_quilt *quilt, size_t most_triangles, qp_tiling *tiling, qp_error *err) {
    double triangles = 0;
    uint32_t pegs = 0;
    for (size_t p = 0; p < quilt->patches.count; p++) {
        double boxes[2] = {0, 0};
        for (size_t d = 0; d < 2; d++)
            for (size_t s = 0; s < quilt->patches.items[p].knots[d].span_count; s++) boxes[d] += tiling->steps[p][d][s];
        triangles += 2 * boxes[0] * boxes[1];
        if (triangles > fmin(2 * (double)most_triangles + 32 * (double)quilt->patches.count, QP_MOST_TILES))
            return QP_FAIL(err, QP_ERR_LIMIT, "the patches need over %zu triangles to stay within the tolerance",
                           most_triangles);
        tiling->grids[p] = (qp_grid_size){pegs, (uint32_t)boxes[0] + 1, (uint32_t)boxes[1] + 1};
        pegs += tiling->grids[p].width * tiling->grids[p].height;
    }
    return QP_OK;
}

qp_status qp_choose_steps(const qp_quilt *quilt, const qp_seams *seams, double sag, size_t most_triangles,
                          qp_tiling *tiling, qp_error *err) {
    uint32_t count = 0;
    for (size_t n = 0; n < 2 * quilt->patches.count; n++) count += quilt->patches.items[n / 2].knots[n % 2].span_count;
    uint32_t *all = QP_ALLOC(&tiling->arena, uint32_t, count), *sets = QP_ALLOC(&tiling->arena, uint32_t, count);
    tiling->steps = qp_arena_alloc(&tiling->arena, quilt->patches.count, sizeof *tiling->steps, false);
    tiling->grids = QP_ALLOC(&tiling->arena, qp_grid_size, quilt->patches.count);
    if (tiling->arena.failed) return QP_FAIL_MEMORY(err);
    uint32_t *next = all;
    for (size_t p = 0; p < quilt->patches.count; p++) {
        for (size_t d = 0; d < 2; next += quilt->patches.items[p].knots[d++].span_count) tiling->steps[p][d] = next;
        if (!divide_patch(&quilt->patches.items[p], sag, tiling->steps[p])) return QP_FAIL_MEMORY(err);
    }
    agree(quilt, seams, tiling, all, sets, count);
    return size_grids(quilt, most_triangles, tiling, err);
}
