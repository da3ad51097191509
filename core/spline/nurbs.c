#include "core/spline/nurbs.h"

void qp_quilt_release(qp_quilt *quilt) {
    qp_free(quilt->patches.items);
    qp_arena_release(&quilt->arena);
    *quilt = (qp_quilt){0};
}

void qp_quilt_free(qp_quilt *quilt) {
    if (quilt) qp_quilt_release(quilt);
    qp_free(quilt);
}

qp_bounds qp_quilt_bounds(const qp_quilt *quilt) {
    qp_bounds bounds = {{{INFINITY, INFINITY, INFINITY}}, {{-INFINITY, -INFINITY, -INFINITY}}};
    for (const qp_nurbs *patch = quilt->patches.items; patch < quilt->patches.items + quilt->patches.count; patch++)
        for (size_t i = 0; i < qp_net_size(patch); i++) qp_bounds_add(&bounds, &patch->net[i].at);
    return bounds;
}

bool qp_nurbs_is_rational(const qp_nurbs *patch) {
    for (size_t i = 1; i < qp_net_size(patch); i++)
        if (patch->net[i].weight != patch->net[0].weight) return true;
    return false;
}

bool qp_knots_settle(qp_knots *knots, qp_arena *arena) {
    const double *at = knots->at;
    const uint32_t degree = knots->degree, count = knots->count;
    knots->span_count = 0;
    knots->spans = QP_ALLOC(arena, uint32_t, count);
    if (!knots->spans || at[0] != at[degree] || at[count] != at[count + degree] || !isfinite(at[count] - at[0]))
        return false;
    for (uint32_t i = 0; i < count + degree; i++) {
        if (!(at[i] <= at[i + 1]) || (i > 0 && i < count && !(at[i] < at[i + degree]))) return false;
        if (at[i] < at[i + 1]) knots->spans[knots->span_count++] = i;
    }
    return at[degree] < at[degree + 1] && at[count - 1] < at[count];
}

/* ---- Evaluation ---- */

/* One step of the recurrence of Cox and de Boor. A shared edge's ends come out as exactly 0 and 1. */
static void raise_degree(const double *at, double t, size_t degree, double *value) {
    double carried = 0;
    for (size_t i = 0; i < degree; i++) {
        const double low = *(at - (degree - 1 - i)), share = (t - low) / (at[i + 1] - low);
        const double own = value[i];
        value[i] = carried + own * (1 - share);
        carried = own * share;
    }
    value[degree] = carried;
}

static double begin_basis(const qp_knots *knots, double place, qp_blending *out) {
    const uint32_t span = place < knots->span_count ? (uint32_t)place : knots->span_count - 1;
    const double *at = knots->at + knots->spans[span], fraction = place - span;
    const double t = fraction < 1 ? fmin(at[0] + fraction * (at[1] - at[0]), at[1]) : at[1];
    out->first = knots->spans[span] - knots->degree;
    out->value[0] = 1;
    for (size_t degree = 1; degree < knots->degree; degree++) raise_degree(at, t, degree, out->value);
    return t;
}

void qp_blending_at(const qp_knots *knots, double place, qp_blending *out) {
    const double t = begin_basis(knots, place, out);
    raise_degree(knots->at + out->first + knots->degree, t, knots->degree, out->value);
}

void qp_blending_slopes(const qp_knots *knots, double place, qp_blending *values, qp_blending *slopes) {
    const double t = begin_basis(knots, place, values), *at = knots->at + values->first;
    const size_t degree = knots->degree;
    slopes->first = values->first;
    slopes->value[0] = 0;
    for (size_t i = 0; i < degree; i++) {
        slopes->value[i + 1] = (double)degree * values->value[i] / (at[i + 1 + degree] - at[i + 1]);
        slopes->value[i] -= slopes->value[i + 1];
    }
    raise_degree(at + degree, t, degree, values->value);
}

/* Relative to one control point, so that a patch far from the origin loses no digits. */
qp_point qp_nurbs_blend(const qp_nurbs *patch, const qp_blending *u, const qp_blending *v) {
    const qp_control *corner = patch->net + (size_t)v->first * patch->knots[0].count + u->first;
    qp_point sum = {{0, 0, 0}};
    double total = 0;
    for (size_t j = 0; j <= patch->knots[1].degree; j++) {
        const qp_control *row = corner + j * patch->knots[0].count;
        for (size_t i = 0; i <= patch->knots[0].degree; i++) {
            const double share = u->value[i] * v->value[j] * row[i].weight;
            sum = qp_point_step(sum, qp_point_sub(row[i].at, corner->at), share);
            total += share;
        }
    }
    return qp_point_step(corner->at, sum, 1 / total);
}

qp_point qp_nurbs_point(const qp_nurbs *patch, const double place[2]) {
    qp_blending u, v;
    qp_blending_at(&patch->knots[0], place[0], &u);
    qp_blending_at(&patch->knots[1], place[1], &v);
    return qp_nurbs_blend(patch, &u, &v);
}

/* ---- Knot insertion ---- */

static void move_towards(qp_control *point, const qp_control *other, double share) {
    point->at = qp_point_step(point->at, qp_point_sub(other->at, point->at), share);
    point->weight += (other->weight - point->weight) * share;
}

void qp_clamp_start(qp_control *points, size_t stride, size_t degree, const double *knots, double at) {
    for (size_t level = 1; level <= degree; level++)
        for (size_t i = 0; i + level <= degree; i++)
            move_towards(&points[i * stride], &points[(i + 1) * stride],
                         (at - knots[i + level - 1]) / (knots[i + degree] - knots[i + level - 1]));
}

void qp_clamp_end(qp_control *points, size_t stride, size_t degree, const double *knots, double at) {
    for (size_t level = 1; level <= degree; level++)
        for (size_t i = degree; i >= level; i--)
            move_towards(&points[i * stride], &points[(i - 1) * stride],
                         (knots[i + degree - level] - at) / (knots[i + degree - level] - knots[i - 1]));
}
