#include "core/cast/volume.h"

#include <string.h>

#include "core/octree/grid.h"
#include "core/quadric/evaluate.h"

enum { MOST_CELLS = 1 << 27, FEW_FUNCTIONS = 3, MOST_EXTENT_CELLS = 1 << 21 };

/* Of the gradient's change across a cell: what its curvature can add to the value, with a margin. */
#define BEND_ALLOWANCE 0.6F
/* Half-sides: of a leaf with perturbations, of one with many functions, and of any cell. */
#define PERTURBED_LEAF 16
#define CROWDED_LEAF 16
#define SMALLEST_CELL 0.25
/* Of a quadric's terms over a leaf, against its gradient: what single precision can bear. */
#define LARGEST_TERMS 2000

/* Reduces rules to a cell. */
typedef struct judge {
    const qp_cast_function *functions;
    uint8_t *signs;
    uint32_t *named;
    double *finest; /* the largest half-side of a leaf, for each function */
    const qp_kernels *kernels;
    qp_bumps near;
    qp_indices stack;
    size_t cells;
} judge;

static bool judge_make(judge *j, const qp_volume *volume, qp_arena *scratch) {
    const qp_body *body = volume->body;
    *j = (judge){volume->functions, QP_ALLOC(scratch, uint8_t, body->functions.count),
                 QP_ALLOC(scratch, uint32_t, body->functions.count), QP_ALLOC(scratch, double, body->functions.count),
                 .kernels = volume->kernels};
    if (!qp_bumps_make(&j->near, volume->most_bumps + QP_LANES, scratch) || scratch->failed ||
        !QP_RESERVE(&j->stack, body->rules.count) || !j->stack.items)
        return false;
    memset(j->signs, QP_UNKNOWN, body->functions.count);
    memcpy(j->stack.items, body->rules.items, (j->stack.count = body->rules.count) * sizeof *body->rules.items);
    return true;
}

static qp_sign plain_sign(const qp_quadric *q, const qp_cube *cube, double *finest) {
    const qp_point gradient = qp_quadric_gradient(q, cube->centre);
    const double *g = gradient.v, value = qp_quadric_value(q, cube->centre);
    double bend = 0;
    for (size_t i = 0; i < 6; i++) bend += fabs(q->c[i]);
    const double leeway = cube->half * (fabs(g[0]) + fabs(g[1]) + fabs(g[2]) + bend * cube->half) * 1.001;
    *finest = sqrt(LARGEST_TERMS * qp_point_length(gradient) / (bend + 1e-30));
    return value > leeway ? QP_POSITIVE : value < -leeway ? QP_NEGATIVE : QP_UNKNOWN;
}

/* By its octants. Perturbations no finer than those are nearly quadratic across each, and the rest are bounded. */
static qp_sign perturbed_sign(judge *j, const qp_cast_function *f, const qp_cube *cube) {
    const float width = (float)cube->half;
    const qp_box box = qp_box_around(qp_point_to_vec(cube->centre), width);
    qp_gather_bumps(f, &box, j->kernels, &j->near);
    size_t smooth_count = 0;
    while (smooth_count < j->near.count && j->near.column[QP_BUMP_RADIUS2][smooth_count] >= QP_SUPPORT2 * width * width)
        smooth_count++;
    const qp_bumps coarse = qp_bumps_range(&j->near, 0, smooth_count),
                   fine = qp_bumps_range(&j->near, smooth_count, j->near.count);
    qp_samples8 s;
    qp_floats8 unused = {{0}}, detail = {{0}};
    qp_octant_centres(qp_point_to_vec(cube->centre), width, &s.at);
    for (size_t o = 0; o < QP_LANES; o++) {
        const qp_point at = qp_point_of_vec(qp_lane(&s.at, o));
        s.value[o] = (float)qp_quadric_value(&f->source->base, at);
        qp_set_lane(&s.gradient, o, qp_point_to_vec(qp_quadric_gradient(&f->source->base, at)));
    }
    j->kernels->add_bumps(&coarse, &s);
    j->kernels->bound_bumps(&fine, &s.at, width / 2, &unused, &detail);
    for (size_t o = 0; o < QP_LANES; o++) {
        const qp_vec g = qp_lane(&s.gradient, o);
        float bend2 = 0;
        for (size_t axis = 0; axis < 3; axis++)
            bend2 = qp_max(bend2, qp_distance2(g, qp_lane(&s.gradient, o ^ 1U << axis)));
        const float swing =
            width * (0.5F * (fabsf(g.v[0]) + fabsf(g.v[1]) + fabsf(g.v[2])) + BEND_ALLOWANCE * sqrtf(bend2));
        if (!(fabsf(s.value[o]) > swing + detail.lane[o]) || (s.value[o] > 0) != (s.value[0] > 0)) return QP_UNKNOWN;
    }
    return s.value[0] > 0 ? QP_POSITIVE : QP_NEGATIVE;
}

static qp_sign sign_in(judge *j, uint32_t function, const qp_cube *cube) {
    const qp_cast_function *f = &j->functions[function];
    j->finest[function] = PERTURBED_LEAF;
    const qp_sign sign =
        f->bumps.count ? perturbed_sign(j, f, cube) : plain_sign(&f->source->base, cube, &j->finest[function]);
    j->cells += f->bumps.count ? 4 + j->near.count / 64 : 0;
    return sign;
}

/* Pushes the rules that start at `from`, reduced to the cube. False when memory ran out. */
static bool push_rules(judge *j, size_t from, const qp_cube *cube) {
    const size_t top = j->stack.count;
    if (!QP_RESERVE(&j->stack, 2 * top - from)) return false;
    const size_t count = qp_rules_functions(j->stack.items + from, j->signs, j->named);
    for (const uint32_t *f = j->named; f < j->named + count; f++) j->signs[*f] = (uint8_t)sign_in(j, *f, cube);
    j->stack.count += qp_rules_reduce(j->stack.items + from, j->signs, j->stack.items + top);
    for (size_t i = 0; i < count; i++) j->signs[j->named[i]] = QP_UNKNOWN;
    j->cells += 1 + count / 4;
    return true;
}

/* ---- Building ---- */

static qp_status build(qp_volume *v, judge *j, size_t from, qp_cube cube, uint32_t *out, qp_error *err) {
    const size_t top = j->stack.count;
    if (!push_rules(j, from, &cube)) return QP_FAIL_MEMORY(err);
    const size_t count = qp_rules_functions(j->stack.items + top, j->signs, j->named);
    bool split = count > QP_MOST_LEAF_FUNCTIONS || (count > FEW_FUNCTIONS && cube.half > CROWDED_LEAF);
    for (size_t i = 0; i < count; i++) split |= cube.half > fmax(j->finest[j->named[i]], 1);
    if (j->cells > MOST_CELLS || v->rules.count > MOST_CELLS || (split && cube.half < SMALLEST_CELL))
        return QP_FAIL(err, QP_ERR_LIMIT, "its functions are too intricate to cast rays at");
    qp_volume_node node;
    bool any = count > 0 && !split;
    for (unsigned octant = 0; split && octant < 8; octant++) {
        QP_TRY(build(v, j, top, qp_cube_octant(&cube, octant), &node.child[octant], err));
        any |= node.child[octant] != QP_VOLUME_EMPTY;
    }
    *out = !any ? QP_VOLUME_EMPTY : split ? (uint32_t)v->nodes.count : QP_VOLUME_LEAF | (uint32_t)v->rules.count;
    if (any && split && !QP_PUSH(&v->nodes, node)) return QP_FAIL_MEMORY(err);
    for (size_t i = top; any && !split && i < j->stack.count; i++)
        if (!QP_PUSH(&v->rules, j->stack.items[i])) return QP_FAIL_MEMORY(err);
    j->stack.count = top;
    return QP_OK;
}

qp_status qp_volume_make(qp_volume *out, const qp_body *body, qp_work *work) {
    *out = (qp_volume){.body = body, .kernels = work->kernels};
    out->functions = QP_ALLOC(&out->arena, qp_cast_function, body->functions.count);
    if (!out->functions) return QP_FAIL_MEMORY(work->err);
    for (size_t f = 0; f < body->functions.count; f++) {
        if (!qp_cast_function_make(&out->functions[f], &body->functions.items[f], &out->arena))
            return QP_FAIL_MEMORY(work->err);
        if (out->functions[f].bumps.count > out->most_bumps) out->most_bumps = out->functions[f].bumps.count;
    }
    qp_arena scratch = {0};
    judge j;
    const qp_status status = judge_make(&j, out, &scratch)
                                 ? build(out, &j, 0, (qp_cube){.half = body->reach}, &out->root, work->err)
                                 : QP_FAIL_MEMORY(work->err);
    qp_free(j.stack.items);
    qp_arena_release(&scratch);
    return status;
}

void qp_volume_release(qp_volume *volume) {
    qp_free(volume->nodes.items);
    qp_free(volume->rules.items);
    qp_arena_release(&volume->arena);
    *volume = (qp_volume){0};
}

/* ---- Extents ---- */

typedef struct climb {
    judge judge;
    qp_point direction;
    double furthest;
} climb;

/* Outermost octants first, and only those that may beat what has been found. */
static bool climb_in(climb *c, size_t from, qp_cube cube) {
    judge *j = &c->judge;
    const double *d = c->direction.v, length = qp_point_length(c->direction),
                 own = qp_point_dot(c->direction, cube.centre);
    const double outer = own + cube.half * (fabs(d[0]) + fabs(d[1]) + fabs(d[2]));
    if (outer <= c->furthest + length) return true;
    const size_t top = j->stack.count;
    if (!push_rules(j, from, &cube)) return false;
    const bool mixed = j->stack.count > top + 1, last = cube.half < SMALLEST_CELL || j->cells > MOST_EXTENT_CELLS;
    if ((mixed && last) || (!mixed && qp_rule_is_inside(j->stack.items + top)))
        c->furthest = fmax(c->furthest, last && cube.half >= SMALLEST_CELL ? outer : own);
    const unsigned outermost = (d[0] > 0 ? 1U : 0) | (d[1] > 0 ? 2U : 0) | (d[2] > 0 ? 4U : 0);
    static const uint8_t NEAR_FIRST[8] = {0, 1, 2, 4, 3, 5, 6, 7};
    for (size_t i = 0; mixed && !last && i < 8; i++)
        if (!climb_in(c, top, qp_cube_octant(&cube, outermost ^ NEAR_FIRST[i]))) return false;
    j->stack.count = top;
    return true;
}

bool qp_volume_extent(const qp_volume *volume, qp_point direction, double *out) {
    qp_arena scratch = {0};
    climb c = {.direction = direction, .furthest = -INFINITY};
    const bool done = judge_make(&c.judge, volume, &scratch) && climb_in(&c, 0, (qp_cube){.half = volume->body->reach});
    *out = c.furthest;
    qp_free(c.judge.stack.items);
    qp_arena_release(&scratch);
    return done;
}
