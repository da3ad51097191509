#include "core/spline/intake.h"

#include <string.h>

/* Of the knots' whole length. Files round a range and its knots apart, and that must not leave a sliver of a span. */
#define RANGE_SNAP 1e-9
#define FURTHEST 1e100

qp_status qp_check_net_size(int64_t degree, int64_t count, qp_error *err) {
    if (degree < 1) return QP_FAIL(err, QP_ERR_BAD_INPUT, "a surface has degree %lld", (long long)degree);
    if (degree > QP_MOST_DEGREE)
        return QP_FAIL(err, QP_ERR_LIMIT, "a surface has degree %lld; the limit is %u", (long long)degree,
                       QP_MOST_DEGREE);
    if (count <= degree)
        return QP_FAIL(err, QP_ERR_BAD_INPUT, "a surface of degree %lld has only %lld control points along one side",
                       (long long)degree, (long long)count);
    if (count > QP_MOST_CONTROLS_ALONG)
        return QP_FAIL(err, QP_ERR_LIMIT, "a surface has %lld control points along one side; the limit is %u",
                       (long long)count, QP_MOST_CONTROLS_ALONG);
    return QP_OK;
}

qp_status qp_check_controls(const qp_control *net, size_t count, qp_error *err) {
    double least = INFINITY, most = 0;
    for (const qp_control *c = net; c < net + count; c++) {
        if (!(fabs(c->at.v[0]) + fabs(c->at.v[1]) + fabs(c->at.v[2]) < FURTHEST))
            return QP_FAIL(err, QP_ERR_BAD_INPUT, "a control point has a coordinate that is not finite, or over 1e100");
        if (!(c->weight > 1 / FURTHEST && c->weight < FURTHEST))
            return QP_FAIL(err, QP_ERR_BAD_INPUT, "a control point has the weight %g; weights must be above 0",
                           c->weight);
        least = fmin(least, c->weight);
        most = fmax(most, c->weight);
    }
    if (most > QP_MOST_WEIGHT_RATIO * least)
        return QP_FAIL(err, QP_ERR_LIMIT, "a surface's weights differ by a factor of over %g", QP_MOST_WEIGHT_RATIO);
    return QP_OK;
}

static qp_status check_values(const qp_raw_patch *raw, qp_error *err) {
    QP_TRY(qp_check_controls(raw->net, (size_t)raw->count[0] * raw->count[1], err));
    for (size_t d = 0; d < 2; d++)
        for (const double *k = raw->knots[d]; k < raw->knots[d] + raw->count[d] + raw->degree[d]; k++)
            if (!(k[0] <= k[1] && k[0] > -FURTHEST && k[1] < FURTHEST))
                return QP_FAIL(err, QP_ERR_BAD_INPUT, "a surface's knots fall, or are not finite numbers");
    return QP_OK;
}

/* ---- One direction ---- */

/* The spans from `first` to `last`, by the last knot at their starts, between two parameters. */
typedef struct stretch {
    uint32_t first, last;
    double from, to;
} stretch;

static double snapped(const qp_raw_patch *raw, size_t d, double t) {
    const double *knots = raw->knots[d], low = knots[raw->degree[d]], high = knots[raw->count[d]];
    for (size_t i = raw->degree[d]; i <= raw->count[d]; i++)
        if (fabs(knots[i] - t) <= RANGE_SNAP * (high - low)) return knots[i];
    return t < low ? low : t > high ? high : t;
}

/* From `from` to the next tear, or to `to`. */
static stretch next_stretch(const qp_raw_patch *raw, size_t d, double from, double to) {
    const double *knots = raw->knots[d];
    stretch s = {raw->degree[d], 0, from, to};
    while (knots[s.first + 1] <= from) s.first++;
    for (s.last = s.first; knots[s.last + 1] < s.to; s.last++) {
        if (knots[s.last + 1] != knots[s.last + 1 + raw->degree[d]]) continue;
        s.to = knots[s.last + 1];
        break;
    }
    return s;
}

static void set_homogeneous(qp_nurbs *patch, bool homogeneous) {
    for (qp_control *c = patch->net; c < patch->net + qp_net_size(patch); c++)
        c->at = qp_point_scale(c->at, homogeneous ? c->weight : 1 / c->weight);
}

static void clamp(qp_nurbs *patch, size_t d, stretch s) {
    const qp_knots *knots = &patch->knots[d];
    const size_t degree = knots->degree, count = knots->count, width = patch->knots[0].count;
    const size_t along = d ? width : 1, across = d ? 1 : width, lines = patch->knots[1 - d].count;
    const bool is_clamped = knots->at[1] == s.from && knots->at[count + degree - 1] == s.to;
    if (!is_clamped) set_homogeneous(patch, true);
    for (size_t i = 0; !is_clamped && i < lines; i++)
        qp_clamp_start(patch->net + i * across, along, degree, knots->at + 1, s.from);
    for (size_t k = 0; k <= degree; k++) knots->at[k] = s.from;
    for (size_t i = 0; !is_clamped && i < lines; i++)
        qp_clamp_end(patch->net + i * across + (count - degree - 1) * along, along, degree, knots->at + count - degree,
                     s.to);
    for (size_t k = 0; k <= degree; k++) knots->at[count + k] = s.to;
    if (!is_clamped) set_homogeneous(patch, false);
}

/* ---- Patches ---- */

static qp_status add_piece(qp_quilt *quilt, const qp_raw_patch *raw, const stretch s[2], qp_error *err) {
    qp_nurbs patch = {.label = raw->label};
    for (size_t d = 0; d < 2; d++) {
        const uint32_t degree = raw->degree[d], count = s[d].last - s[d].first + degree + 1;
        patch.knots[d] = (qp_knots){degree, count, QP_ALLOC(&quilt->arena, double, count + degree + 1), 0, NULL};
        if (!patch.knots[d].at) return QP_FAIL_MEMORY(err);
        memcpy(patch.knots[d].at, raw->knots[d] + s[d].first - degree, (count + degree + 1) * sizeof(double));
    }
    quilt->control_count += qp_net_size(&patch);
    if (quilt->control_count > QP_MOST_CONTROLS)
        return QP_FAIL(err, QP_ERR_LIMIT, "the surfaces have more control points than the limit of %u",
                       QP_MOST_CONTROLS);
    patch.net = QP_ALLOC(&quilt->arena, qp_control, qp_net_size(&patch));
    if (!patch.net) return QP_FAIL_MEMORY(err);
    for (size_t j = 0; j < patch.knots[1].count; j++)
        memcpy(patch.net + j * patch.knots[0].count,
               raw->net + (s[1].first - raw->degree[1] + j) * raw->count[0] + s[0].first - raw->degree[0],
               patch.knots[0].count * sizeof *patch.net);
    for (size_t d = 0; d < 2; d++) {
        clamp(&patch, d, s[d]);
        if (!qp_knots_settle(&patch.knots[d], &quilt->arena)) return QP_FAIL_MEMORY(err);
    }
    if ((quilt->work += qp_nurbs_work(&patch)) > QP_MOST_NURBS_WORK)
        return QP_FAIL(err, QP_ERR_LIMIT, "the surfaces have more knot spans than the limit for such high degrees");
    return QP_PUSH(&quilt->patches, patch) ? QP_OK : QP_FAIL_MEMORY(err);
}

qp_status qp_quilt_add(qp_quilt *quilt, const qp_raw_patch *raw, qp_error *err) {
    double from[2], to[2];
    for (size_t d = 0; d < 2; d++) QP_TRY(qp_check_net_size(raw->degree[d], raw->count[d], err));
    QP_TRY(check_values(raw, err));
    for (size_t d = 0; d < 2; d++) {
        from[d] = snapped(raw, d, raw->range[d][0]);
        to[d] = snapped(raw, d, raw->range[d][1]);
        if (!(from[d] < to[d]))
            return QP_FAIL(err, QP_ERR_BAD_INPUT,
                           "a surface's range in %c, from %g to %g, takes in none of its knots' spans", d ? 'v' : 'u',
                           raw->range[d][0], raw->range[d][1]);
    }
    stretch s[2];
    for (s[1].to = from[1]; s[1].to < to[1];) {
        s[1] = next_stretch(raw, 1, s[1].to, to[1]);
        for (s[0].to = from[0]; s[0].to < to[0];) {
            s[0] = next_stretch(raw, 0, s[0].to, to[0]);
            QP_TRY(add_piece(quilt, raw, s, err));
        }
    }
    return QP_OK;
}
