#include "core/cast/evaluate.h"

#include "core/quadric/evaluate.h"

enum { BUMPS_PER_LEAF = 32 };

bool qp_cast_function_make(qp_cast_function *out, const qp_body_function *source, qp_arena *arena) {
    const size_t count = source->balls.count;
    *out = (qp_cast_function){.source = source};
    if (count == 0) return true;
    qp_arena scratch = {0};
    qp_box *boxes = QP_ALLOC(&scratch, qp_box, count);
    for (size_t i = 0; boxes && i < count; i++)
        boxes[i] = qp_box_around(qp_point_to_vec(source->balls.items[i].centre),
                                 (float)sqrt(qp_ball_radius2(&source->balls.items[i])) + 0.1F);
    const bool done = boxes && qp_box_tree_make(&out->tree, boxes, count, BUMPS_PER_LEAF, arena) &&
                      qp_bumps_make(&out->bumps, count, arena);
    qp_arena_release(&scratch);
    for (size_t i = 0; done && i < count; i++, out->bumps.count++) {
        const qp_ball *ball = &source->balls.items[out->tree.order[i]];
        const double radius2 = qp_ball_radius2(ball);
        for (size_t axis = 0; axis < 3; axis++) out->bumps.column[axis][i] = (float)ball->centre.v[axis];
        out->bumps.column[QP_BUMP_RADIUS2][i] = (float)radius2;
        out->bumps.column[QP_BUMP_WEIGHT][i] = (float)(ball->factor / (radius2 * radius2 * radius2));
    }
    return done;
}

static size_t next_leaf(const qp_cast_function *f, size_t leaf, const qp_box *box) {
    return f->bumps.count ? qp_box_tree_seek(&f->tree, leaf ? qp_box_tree_skip(leaf) : 1, box) : 0;
}

void qp_gather_bumps(const qp_cast_function *f, const qp_box *box, const qp_kernels *kernels, qp_bumps *out) {
    out->count = 0;
    for (size_t leaf = 0; (leaf = next_leaf(f, leaf, box));) {
        const qp_bumps some =
            qp_bumps_range(&f->bumps, qp_box_tree_start(&f->tree, leaf), qp_box_tree_start(&f->tree, leaf + 1));
        qp_bumps rest = qp_bumps_range(out, out->count, out->count);
        kernels->select_bumps(&some, box, &rest);
        out->count += rest.count;
    }
}

qp_slope qp_cast_function_at(const qp_cast_function *f, qp_point p) {
    qp_slope sum = {qp_quadric_value(&f->source->base, p), qp_quadric_gradient(&f->source->base, p)};
    if (!(qp_point_dot(p, p) < 1e30)) return sum;
    const qp_box box = qp_box_at(qp_point_to_vec(p));
    for (size_t leaf = 0; (leaf = next_leaf(f, leaf, &box));) {
        for (size_t i = qp_box_tree_start(&f->tree, leaf); i < qp_box_tree_start(&f->tree, leaf + 1); i++) {
            const qp_ball *ball = &f->source->balls.items[f->tree.order[i]];
            const qp_point d = qp_point_sub(p, ball->centre);
            if (qp_point_dot(d, d) >= qp_ball_radius2(ball)) continue;
            const double sharpness = 1 / qp_ball_radius2(ball), q = 1 - sharpness * qp_point_dot(d, d);
            sum.value += ball->factor * q * q * q;
            sum.gradient = qp_point_step(sum.gradient, d, -6 * ball->factor * sharpness * q * q);
        }
    }
    return sum;
}

static qp_slope negated(qp_slope s) {
    return (qp_slope){-s.value, qp_point_scale(s.gradient, -1)};
}

/* A rule for the inside is a floor under all that follows, and one for the outside a ceiling. */
qp_slope qp_rules_at(const uint32_t *rules, const qp_cast_function *functions, qp_point p) {
    qp_slope floor = {.value = -INFINITY}, ceiling = {.value = INFINITY};
    for (; qp_rule_size(rules); rules = qp_next_rule(rules)) {
        qp_slope all = {.value = INFINITY};
        for (const uint32_t *c = rules + 1; c < qp_next_rule(rules); c++) {
            const qp_slope own = qp_cast_function_at(&functions[*c / 2], p), holds = *c & 1 ? own : negated(own);
            if (holds.value < all.value) all = holds;
        }
        if (qp_rule_is_inside(rules) && all.value > floor.value) floor = all.value < ceiling.value ? all : ceiling;
        if (!qp_rule_is_inside(rules) && -all.value < ceiling.value)
            ceiling = -all.value > floor.value ? negated(all) : floor;
    }
    return qp_rule_is_inside(rules) ? ceiling : floor;
}
