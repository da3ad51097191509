#include "core/patch/roughness.h"

#include "core/base/linear.h"

enum { SAMPLES = 256, TERMS = 6, FEWEST_PEGS = 2 * TERMS };

/* Of heights over a plane through a vertex. */
typedef struct fit {
    qp_vec origin, axes[3];
    qp_symmetric matrix;
    double moments[TERMS], squares, count;
} fit;

static void choose_axes(fit *f, const qp_draft *draft, const uint32_t *corners, size_t count) {
    qp_vec normal = {{0, 0, 0}}, spoke = normal;
    for (size_t i = 0; i < count; i++) {
        spoke = qp_sub(draft->at[draft->vertex[qp_next_corner(corners[i])]], f->origin);
        normal = qp_add(normal,
                        qp_cross(spoke, qp_sub(draft->at[draft->vertex[qp_previous_corner(corners[i])]], f->origin)));
    }
    f->axes[2] = qp_unit(normal);
    f->axes[0] = qp_unit(qp_cross(spoke, f->axes[2]));
    f->axes[1] = qp_cross(f->axes[2], f->axes[0]);
}

static void add_point(fit *f, qp_vec at) {
    const qp_vec off = qp_sub(at, f->origin);
    const double x = qp_dot(off, f->axes[0]), y = qp_dot(off, f->axes[1]), height = qp_dot(off, f->axes[2]);
    const double terms[TERMS] = {1, x, y, x * x, x * y, y * y};
    for (size_t i = 0; i < TERMS; i++) {
        for (size_t j = 0; j < TERMS; j++) f->matrix.at[i][j] += terms[i] * terms[j];
        f->moments[i] += terms[i] * height;
    }
    f->squares += height * height;
    f->count++;
}

/* Negative if there are too few pegs. */
static double residual_at(qp_reducer *r, uint32_t v) {
    uint32_t corners[QP_FAN_MOST];
    const size_t count = qp_draft_corners(&r->draft, v, corners, QP_FAN_MOST);
    if (count > QP_FAN_MOST) return -1;
    fit f = {.origin = r->draft.at[v], .matrix.size = TERMS};
    choose_axes(&f, &r->draft, corners, count);
    const qp_peg *pegs = r->gauge.pegs.items;
    for (size_t i = 0; i < count; i++)
        for (uint32_t p = r->gauge.first_peg[corners[i] / 3]; p != QP_NONE; p = pegs[p].next) add_point(&f, pegs[p].at);
    if (f.count < FEWEST_PEGS) return -1;
    double best[TERMS], left = f.squares;
    memcpy(best, f.moments, sizeof best);
    qp_solve_symmetric(&f.matrix, 1e-9, best);
    for (size_t i = 0; i < TERMS; i++) left -= best[i] * f.moments[i];
    return sqrt(fmax(left, 0) / (f.count - TERMS));
}

double qp_roughness(qp_reducer *reducer) {
    const qp_blocks *blocks = &reducer->blocks;
    double sum = 0;
    size_t told = 0;
    for (size_t i = 0; i < SAMPLES; i++) {
        const double residual = residual_at(reducer, blocks->live[i * blocks->live_count / SAMPLES]);
        sum += qp_clamp((float)residual / reducer->draft.target->limit, 0, 1);
        told += residual >= 0;
    }
    return 4 * told < SAMPLES ? 0 : sum / (double)told;
}
