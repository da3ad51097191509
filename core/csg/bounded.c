/* In homogeneous coordinates the space outside a cube is compact: six frusta that end at infinity. Boxes in those are
 * halved until the Bernstein coefficients of the quadrics decide the rules. */
#include "core/csg/bounded.h"

#include <string.h>

#include "core/csg/implicit.h"

enum { MOST_DEPTH = 36, MOST_BOXES = 20000 };

typedef struct search {
    const qp_implicit *functions;
    const qp_csg *csg;
    double reach;
    unsigned axis;
    double side;
    uint8_t *signs;
    uint32_t *named, *stack;
    size_t boxes;
} search;

/* (u, v, w) stands for the point (side, u, v) * reach / w, with the axes turned. */
static qp_point direction_of(const search *s, double u, double v) {
    qp_point d;
    d.v[s->axis] = s->side * s->reach;
    d.v[(s->axis + 1) % 3] = u * s->reach;
    d.v[(s->axis + 2) % 3] = v * s->reach;
    return d;
}

/* The value, times w for a plane and w^2 otherwise. */
static double scaled_value(const search *s, const qp_implicit *f, qp_point at) {
    const qp_point d = direction_of(s, at.v[0], at.v[1]);
    const double *c = f->quadric.c, w = at.v[2], linear = c[6] * d.v[0] + c[7] * d.v[1] + c[8] * d.v[2] + c[9] * w;
    return f->flat ? linear : qp_quadric_bend(&f->quadric, d) + w * linear;
}

static qp_sign sign_in(const search *s, const qp_implicit *f, const qp_bounds *box) {
    /* Perturbations lie within a few reaches. */
    if (f->dents && box->hi.v[2] > 0.1) return QP_UNKNOWN;
    double control[27];
    const qp_point half = qp_point_scale(qp_point_sub(box->hi, box->lo), 0.5);
    for (size_t i = 0; i < 27; i++) {
        const size_t steps[3] = {i % 3, i / 3 % 3, i / 9};
        qp_point at = box->lo;
        for (size_t k = 0; k < 3; k++) at.v[k] += half.v[k] * (double)steps[k];
        control[i] = scaled_value(s, f, at);
    }
    size_t positive = 0, negative = 0;
    for (size_t step = 1; step < 27; step *= 3)
        for (size_t i = 0; i < 27; i++)
            if (i / step % 3 == 1) control[i] = 2 * control[i] - (control[i - step] + control[i + step]) / 2;
    for (size_t i = 0; i < 27; i++) positive += control[i] > 0, negative += control[i] < 0;
    return positive == 27 ? QP_POSITIVE : negative == 27 ? QP_NEGATIVE : QP_UNKNOWN;
}

static bool is_empty(search *s, qp_bounds box, const uint32_t *rules, size_t depth) {
    uint32_t *reduced = s->stack + depth * s->csg->rules.count;
    const size_t count = qp_rules_functions(rules, s->signs, s->named);
    for (size_t i = 0; i < count; i++) s->signs[s->named[i]] = (uint8_t)sign_in(s, &s->functions[s->named[i]], &box);
    const size_t words = qp_rules_reduce(rules, s->signs, reduced);
    for (size_t i = 0; i < count; i++) s->signs[s->named[i]] = QP_UNKNOWN;
    if (words == 1) return !qp_rule_is_inside(reduced);
    if (depth + 1 == MOST_DEPTH || (s->boxes += 1 + count / 8) > MOST_BOXES) return false;
    qp_bounds low = box, high = box;
    low.hi.v[depth % 3] = high.lo.v[depth % 3] = (box.lo.v[depth % 3] + box.hi.v[depth % 3]) / 2;
    return is_empty(s, low, reduced, depth + 1) && is_empty(s, high, reduced, depth + 1);
}

bool qp_csg_is_bounded(const qp_csg *csg, bool *bounded) {
    qp_arena scratch = {0};
    search s = {.functions = qp_implicits_make(csg, &scratch),
                .csg = csg,
                .reach = qp_csg_reach(csg->size),
                .signs = QP_ALLOC(&scratch, uint8_t, csg->functions.count),
                .named = QP_ALLOC(&scratch, uint32_t, csg->functions.count),
                .stack = QP_ALLOC(&scratch, uint32_t, MOST_DEPTH * csg->rules.count)};
    const bool ready = *bounded = !scratch.failed;
    if (ready) memset(s.signs, QP_UNKNOWN, csg->functions.count);
    for (unsigned face = 0; *bounded && face < 6 && !qp_csg_is_globe(csg); face++) {
        s.axis = face / 2;
        s.side = face % 2 ? -1 : 1;
        *bounded = is_empty(&s, (qp_bounds){{{-1, -1, 0}}, {{1, 1, 1}}}, csg->rules.items, 0);
    }
    qp_arena_release(&scratch);
    return ready;
}
