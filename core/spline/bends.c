/* A derivative of a Bezier patch lies in the convex hull of its control points' differences. The quotient rule carries
 * that over to rational ones, loosely; so those are bounded piece by piece. */
#include "core/spline/bends.h"

enum { RATIONAL_PIECES = 6, SIDE = QP_MOST_DEGREE + 1 };

/* Homogeneous control points. */
typedef struct bezier {
    size_t degree[2];
    qp_control net[SIDE * SIDE];
} bezier;

static void restrict_to(bezier *b, size_t d, const double *knots, double from, double to) {
    const size_t degree = b->degree[d], width = b->degree[0] + 1, along = d ? width : 1, across = d ? 1 : width;
    double half_clamped[2 * QP_MOST_DEGREE];
    for (size_t k = 0; k < 2 * degree; k++) half_clamped[k] = k < degree ? from : knots[k];
    for (size_t line = 0; line <= b->degree[1 - d]; line++) {
        qp_clamp_start(b->net + line * across, along, degree, knots, from);
        qp_clamp_end(b->net + line * across, along, degree, half_clamped, to);
    }
}

/* Piece number `piece` of `pieces` each way, with the origin near its middle. */
static void cut_out(const qp_nurbs *patch, const uint32_t span[2], const size_t piece[2], size_t pieces, bezier *b) {
    const qp_knots *knots = patch->knots;
    const size_t p = b->degree[0] = knots[0].degree, q = b->degree[1] = knots[1].degree;
    const qp_control *corner =
        patch->net + (knots[1].spans[span[1]] - q) * knots[0].count + knots[0].spans[span[0]] - p;
    const qp_point middle = qp_nurbs_point(patch, (double[]){span[0] + ((double)piece[0] + 0.5) / (double)pieces,
                                                             span[1] + ((double)piece[1] + 0.5) / (double)pieces});
    for (size_t i = 0; i < (p + 1) * (q + 1); i++) {
        const qp_control c = corner[i / (p + 1) * knots[0].count + i % (p + 1)];
        b->net[i] = (qp_control){qp_point_scale(qp_point_sub(c.at, middle), c.weight), c.weight};
    }
    for (size_t d = 0; d < 2; d++) {
        const double *at = knots[d].at + knots[d].spans[span[d]], width = at[1] - at[0];
        double local[2 * QP_MOST_DEGREE];
        for (size_t k = 0; k < 2 * b->degree[d]; k++) local[k] = (*(at + 1 + k - b->degree[d]) - at[0]) / width;
        restrict_to(b, d, local, (double)piece[d] / (double)pieces, (double)(piece[d] + 1) / (double)pieces);
    }
}

typedef struct extent {
    double point, weight;
} extent;

/* Of the homogeneous patch's derivative of those orders. */
static extent derivative_extent(const bezier *b, size_t by_u, size_t by_v) {
    static const double DIFFERENCES[3][3] = {{1, 0, 0}, {-1, 1, 0}, {1, -2, 1}};
    const size_t width = b->degree[0] + 1;
    double factor = 1;
    for (size_t k = 0; k < by_u; k++) factor *= (double)(b->degree[0] - k);
    for (size_t k = 0; k < by_v; k++) factor *= (double)(b->degree[1] - k);
    extent most = {0, 0};
    for (size_t at = 0, column = 0; at < (b->degree[1] + 1 - by_v) * width;
         at++, column = column + 1 < width ? column + 1 : 0) {
        qp_control sum = {{{0, 0, 0}}, 0};
        for (size_t k = 0; column + by_u < width && k < (by_u + 1) * (by_v + 1); k++) {
            const size_t i = k % (by_u + 1), j = k / (by_u + 1);
            sum.at = qp_point_step(sum.at, b->net[at + j * width + i].at, DIFFERENCES[by_u][i] * DIFFERENCES[by_v][j]);
            sum.weight += b->net[at + j * width + i].weight * DIFFERENCES[by_u][i] * DIFFERENCES[by_v][j];
        }
        most = (extent){fmax(most.point, qp_point_length(sum.at)), fmax(most.weight, fabs(sum.weight))};
    }
    return (extent){factor * most.point, factor * most.weight};
}

/* With R = P / w: w R' = P' - w' R, and w R_uv = P_uv - w_uv R - w_u R_v - w_v R_u. */
static qp_bend bend_of(const bezier *b) {
    double radius = 0, lightest = INFINITY;
    for (const qp_control *c = b->net; c < b->net + (b->degree[0] + 1) * (b->degree[1] + 1); c++) {
        radius = fmax(radius, qp_point_length(c->at) / c->weight);
        lightest = fmin(lightest, c->weight);
    }
    const extent u = derivative_extent(b, 1, 0), v = derivative_extent(b, 0, 1);
    const extent uu = derivative_extent(b, 2, 0), uv = derivative_extent(b, 1, 1), vv = derivative_extent(b, 0, 2);
    const double speed_u = (u.point + u.weight * radius) / lightest, speed_v = (v.point + v.weight * radius) / lightest;
    return (qp_bend){(uu.point + uu.weight * radius + 2 * u.weight * speed_u) / lightest,
                     (uv.point + uv.weight * radius + u.weight * speed_v + v.weight * speed_u) / lightest,
                     (vv.point + vv.weight * radius + 2 * v.weight * speed_v) / lightest};
}

qp_bend *qp_nurbs_bends(const qp_nurbs *patch, qp_arena *arena) {
    const uint32_t width = patch->knots[0].span_count, cells = width * patch->knots[1].span_count;
    const size_t pieces = qp_nurbs_is_rational(patch) ? RATIONAL_PIECES : 1;
    const double scale = (double)(pieces * pieces);
    qp_bend *bends = QP_ZEROS(arena, qp_bend, cells);
    bezier b;
    for (uint32_t cell = 0; bends && cell < cells; cell++) {
        for (size_t piece = 0; piece < pieces * pieces; piece++) {
            cut_out(patch, (uint32_t[]){cell % width, cell / width}, (size_t[]){piece % pieces, piece / pieces}, pieces,
                    &b);
            const qp_bend own = bend_of(&b), most = bends[cell];
            /* fmax would hide a NaN. */
            const double overflow = isfinite(own.uu + own.uv + own.vv) ? 0 : INFINITY;
            bends[cell] = (qp_bend){fmax(most.uu, scale * own.uu) + overflow, fmax(most.uv, scale * own.uv),
                                    fmax(most.vv, scale * own.vv)};
        }
    }
    return bends;
}
