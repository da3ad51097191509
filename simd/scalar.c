/* The definition of every kernel. */
#include <stdlib.h>

#include "simd/shared.h"

/* ---- Distances ---- */

static float gap2_between(qp_box a, qp_box b) {
    qp_vec gap;
    for (size_t axis = 0; axis < 3; axis++)
        gap.v[axis] = qp_max(qp_max(a.lo.v[axis] - b.hi.v[axis], b.lo.v[axis] - a.hi.v[axis]), 0.0F);
    return qp_dot(gap, gap);
}

static unsigned box_gaps(const qp_boxes8 *boxes, const qp_box *box, float limit2, qp_floats8 *gap2) {
    unsigned near = 0;
    for (unsigned lane = 0; lane < QP_LANES; lane++) {
        gap2->lane[lane] = gap2_between((qp_box){qp_lane(&boxes->lo, lane), qp_lane(&boxes->hi, lane)}, *box);
        near |= (unsigned)(gap2->lane[lane] <= limit2) << lane;
    }
    return near;
}

static unsigned facets_near(const qp_facets8 *facets, const qp_box *box, float limit2) {
    unsigned near = 0;
    for (unsigned lane = 0; lane < QP_LANES; lane++) {
        const qp_facet facet = qp_facet_at(facets, lane);
        near |= (unsigned)(gap2_between(qp_facet_box(&facet), *box) <= limit2) << lane;
    }
    return near;
}

/* A segment of no length gives NaN, which the clamp turns into its start. */
static qp_vec offset_from_segment(qp_vec from_start, qp_vec along) {
    const float t = qp_clamp(qp_dot(from_start, along) / qp_dot(along, along), 0.0F, 1.0F);
    return qp_sub(from_start, qp_scale(along, t));
}

static qp_vec shorter(qp_vec best, qp_vec other) {
    return qp_dot(other, other) < qp_dot(best, best) ? other : best;
}

/* p minus its nearest point in the facet. */
static qp_vec offset_from_facet(const qp_facet *facet, qp_vec p) {
    const qp_vec ab = qp_sub(facet->corner[1], facet->corner[0]), ac = qp_sub(facet->corner[2], facet->corner[0]);
    const qp_vec ap = qp_sub(p, facet->corner[0]);
    qp_vec best = shorter(offset_from_segment(ap, ab), offset_from_segment(ap, ac));
    best = shorter(best, offset_from_segment(qp_sub(ap, ab), qp_sub(ac, ab)));

    const qp_vec normal = qp_cross(ab, ac), turned = qp_cross(normal, ap);
    const float inverse = 1.0F / qp_dot(normal, normal);
    const float u = qp_dot(ac, turned) * inverse, v = -qp_dot(ab, turned) * inverse;
    if (u >= 0.0F && v >= 0.0F && u + v <= 1.0F)
        best = shorter(best, qp_sub(qp_sub(ap, qp_scale(ab, u)), qp_scale(ac, v)));
    return best;
}

static float facet_distances(const qp_facets8 *facets, size_t count, const qp_vec *p, qp_floats8 *distance2) {
    float least = INFINITY;
    for (size_t id = 0; id < count * QP_LANES; id++) {
        const qp_facet facet = qp_facet_at(facets, id);
        const qp_vec offset = offset_from_facet(&facet, *p);
        distance2[id / QP_LANES].lane[id % QP_LANES] = qp_dot(offset, offset);
        least = qp_min(least, qp_dot(offset, offset));
    }
    return least;
}

static void nearest_facets(const qp_facets8 *facets, size_t count, const qp_vec *points, size_t point_count,
                           qp_nearest *out) {
    for (size_t p = 0; p < point_count; p++) {
        out[p] = (qp_nearest){0, INFINITY};
        for (uint32_t id = 0; id < count * QP_LANES; id++) {
            const qp_facet facet = qp_facet_at(facets, id);
            const qp_vec offset = offset_from_facet(&facet, points[p]);
            if (qp_dot(offset, offset) < out[p].distance2) out[p] = (qp_nearest){id, qp_dot(offset, offset)};
        }
    }
}

static float least_largest(const qp_floats8 *a, const qp_floats8 *b, const qp_floats8 *c, size_t count) {
    float least = INFINITY;
    for (size_t i = 0; i < count; i++)
        for (size_t lane = 0; lane < QP_LANES; lane++)
            least = qp_min(least, qp_max(qp_max(a[i].lane[lane], b[i].lane[lane]), c[i].lane[lane]));
    return least;
}

static void nearest_feet(const qp_facets8 *facets, const uint32_t *ids, size_t count, qp_feet8 *feet) {
    for (size_t i = 0; i < count; i++) {
        const qp_facet facet = qp_facet_at(facets, ids[i]);
        for (size_t lane = 0; lane < QP_LANES; lane++) {
            const qp_vec from = qp_lane(&feet->from, lane), offset = offset_from_facet(&facet, from);
            if (!(qp_dot(offset, offset) < feet->distance2[lane])) continue;
            feet->distance2[lane] = qp_dot(offset, offset);
            qp_set_lane(&feet->foot, lane, qp_sub(from, offset));
        }
    }
}

/* ---- Octree traversal ---- */

/* The separating-axis test, less the cube's own three axes. */
static bool separated(const qp_facet *facet, qp_vec centre, float reach) {
    const qp_vec normal = qp_facet_normal(facet);
    const float thickness = reach * (fabsf(normal.v[0]) + fabsf(normal.v[1]) + fabsf(normal.v[2]));
    if (fabsf(qp_dot(normal, qp_sub(facet->corner[0], centre))) > thickness) return true;
    for (size_t k = 0; k < 3; k++) {
        const qp_vec edge = qp_sub(facet->corner[(k + 1) % 3], facet->corner[k]);
        const qp_vec near = qp_cross(edge, qp_sub(facet->corner[k], centre));
        const qp_vec far = qp_cross(edge, qp_sub(facet->corner[(k + 2) % 3], centre));
        for (size_t axis = 0; axis < 3; axis++) {
            const float radius = reach * (fabsf(edge.v[(axis + 1) % 3]) + fabsf(edge.v[(axis + 2) % 3]));
            if (qp_min(near.v[axis], far.v[axis]) > radius || qp_max(near.v[axis], far.v[axis]) < -radius) return true;
        }
    }
    return false;
}

/* Makes the facet relative to `centre`, and returns the octants that its bounding box touches. */
static unsigned octants_by_box(qp_facet *facet, qp_vec centre, float margin) {
    for (size_t k = 0; k < 3; k++) facet->corner[k] = qp_sub(facet->corner[k], centre);
    const qp_box box = qp_facet_box(facet);
    static const unsigned upper[3] = {0xAA, 0xCC, 0xF0};
    unsigned octants = 0xFF;
    for (size_t axis = 0; axis < 3; axis++)
        octants &=
            (unsigned)(box.lo.v[axis] <= margin) * ~upper[axis] | (unsigned)(box.hi.v[axis] >= -margin) * upper[axis];
    return octants;
}

static void touched_octants(const qp_facets8 *facets, const uint32_t *ids, size_t count, const qp_vec *centre,
                            float half, float margin, uint8_t *octants) {
    const float quarter = 0.5F * half;
    for (size_t i = 0; i < count; i++) {
        qp_facet facet = qp_facet_at(facets, ids[i]);
        unsigned touched = octants_by_box(&facet, *centre, margin);
        if (touched & (touched - 1)) {
            for (unsigned o = 0; o < QP_LANES; o++) {
                const qp_vec at = {
                    {o & 1 ? quarter : -quarter, o & 2 ? quarter : -quarter, o & 4 ? quarter : -quarter}};
                if ((touched >> o & 1) && separated(&facet, at, quarter + margin)) touched &= ~(1U << o);
            }
        }
        octants[i] = (uint8_t)touched;
    }
}

static void select_bumps(const qp_bumps *from, const qp_box *box, qp_bumps *to) {
    size_t kept = 0;
    for (size_t i = 0; i < from->count; i++) {
        if (!(gap2_between(qp_box_at(qp_bump_centre(from, i)), *box) < from->column[QP_BUMP_RADIUS2][i])) continue;
        for (size_t c = 0; c < QP_BUMP_COLUMNS; c++) to->column[c][kept] = from->column[c][i];
        kept++;
    }
    to->count = kept;
}

static void bound_bumps(const qp_bumps *bumps, const qp_points8 *centres, float half, qp_floats8 *value,
                        qp_floats8 *bound) {
    for (size_t lane = 0; lane < QP_LANES; lane++) {
        for (size_t i = 0; i < bumps->count; i++) {
            const float radius2 = bumps->column[QP_BUMP_RADIUS2][i], weight = bumps->column[QP_BUMP_WEIGHT][i];
            const qp_vec d = qp_sub(qp_lane(centres, lane), qp_bump_centre(bumps, i));
            qp_vec gap;
            for (size_t axis = 0; axis < 3; axis++) gap.v[axis] = qp_max(fabsf(d.v[axis]) - half, 0.0F);
            const float q = qp_max(radius2 - qp_dot(d, d), 0.0F), top = qp_max(radius2 - qp_dot(gap, gap), 0.0F);
            value->lane[lane] += weight * q * q * q;
            bound->lane[lane] += fabsf(weight) * top * top * top;
        }
    }
}

/* ---- Function evaluation ---- */

static void set_quadric(const float coefficients[10], qp_samples8 *samples) {
    const float *c = coefficients;
    for (size_t lane = 0; lane < QP_LANES; lane++) {
        const qp_vec p = qp_lane(&samples->at, lane);
        const float x = p.v[0], y = p.v[1], z = p.v[2];
        const qp_vec linear = {{c[6], c[7], c[8]}};
        const qp_vec turn = {{(c[0] + c[0]) * x + c[3] * y + c[4] * z, c[3] * x + (c[1] + c[1]) * y + c[5] * z,
                              c[4] * x + c[5] * y + (c[2] + c[2]) * z}};
        samples->value[lane] = qp_dot(qp_add(qp_scale(turn, 0.5F), linear), p) + c[9];
        qp_set_lane(&samples->gradient, lane, qp_add(turn, linear));
    }
}

static void add_bumps(const qp_bumps *bumps, qp_samples8 *samples) {
    for (size_t lane = 0; lane < QP_LANES; lane++) {
        const qp_vec p = qp_lane(&samples->at, lane);
        qp_vec outward = {{0.0F, 0.0F, 0.0F}};
        float sum = 0.0F;
        for (size_t i = 0; i < bumps->count; i++) {
            const qp_vec d = qp_sub(p, qp_bump_centre(bumps, i));
            const float q = qp_max(bumps->column[QP_BUMP_RADIUS2][i] - qp_dot(d, d), 0.0F);
            const float square = bumps->column[QP_BUMP_WEIGHT][i] * q * q;
            sum += square * q;
            outward = qp_step(outward, d, square);
        }
        samples->value[lane] += sum;
        qp_set_lane(&samples->gradient, lane, qp_step(qp_lane(&samples->gradient, lane), outward, -6.0F));
    }
}

static void exact_sums(const qp_bumps *bumps, const qp_points8 *at, int64_t sums[QP_LANES]) {
    for (size_t i = 0; i < bumps->count; i++) {
        const qp_exact_bump bump = qp_exact_bump_at(bumps, i);
        for (size_t lane = 0; lane < QP_LANES; lane++) {
            int32_t distance2 = 0; /* offsets are in 4096ths of a cell */
            for (size_t axis = 0; axis < 3; axis++) {
                const int32_t d = abs((int32_t)(2.0F * at->v[axis][lane]) - bump.centre[axis]) << 11 >> bump.shift;
                distance2 += d < 8192 ? d * d : 8192 * 8192;
            }
            const int32_t rest = QP_EXACT_TOP - (distance2 >> 11), q = rest > 0 ? rest : 0;
            sums[lane] += (int64_t)((q * q >> 15) * q >> 15) * bump.height;
        }
    }
}

/* ---- Solves ---- */

static float shortfall(const qp_rows8 *rows, size_t lane, float value) {
    return qp_clamp(value, rows->lo[lane], rows->hi[lane]) - value;
}

static qp_tension column_tension(const qp_column *column, const qp_vec *centre, float sharpness) {
    float pull[QP_LANES] = {0}, stiffness[QP_LANES] = {0};
    for (size_t i = 0; i < column->count; i++) {
        const qp_rows8 *rows = &column->rows[column->packets[i]];
        for (size_t lane = 0; lane < QP_LANES; lane++) {
            const float q = qp_max(1.0F - sharpness * qp_distance2(qp_lane(&rows->at, lane), *centre), 0.0F);
            const float height = q * q * q, weighted = rows->weight[lane] * height, value = rows->value[lane];
            column->heights[i].lane[lane] = height;
            pull[lane] += weighted * shortfall(rows, lane, value);
            if (value <= rows->lo[lane] || value >= rows->hi[lane]) stiffness[lane] += weighted * height;
        }
    }
    return (qp_tension){qp_sum_lanes(pull), qp_sum_lanes(stiffness)};
}

static float column_change(const qp_column *column, float delta) {
    float change[QP_LANES] = {0};
    for (size_t i = 0; i < column->count; i++) {
        const qp_rows8 *rows = &column->rows[column->packets[i]];
        for (size_t lane = 0; lane < QP_LANES; lane++) {
            const float before = shortfall(rows, lane, rows->value[lane]);
            const float after = shortfall(rows, lane, rows->value[lane] + delta * column->heights[i].lane[lane]);
            change[lane] += rows->weight[lane] * (after - before) * (after + before);
        }
    }
    return qp_sum_lanes(change);
}

static void column_raise(const qp_column *column, float delta) {
    for (size_t i = 0; i < column->count; i++)
        for (size_t lane = 0; lane < QP_LANES; lane++)
            column->rows[column->packets[i]].value[lane] += delta * column->heights[i].lane[lane];
}

const qp_kernels *qp_kernels_scalar(void) {
    static const qp_kernels table = {.name = "scalar",
                                     .rays = &qp_scalar_ray_table,
                                     .layers = &qp_scalar_layer_table,
                                     QP_KERNEL_ENTRIES,
                                     .blend = qp_blend_scalar,
                                     .sheet_bounds = qp_sheet_scalar,
                                     .price_merges = qp_price_merges_scalar};
    return &table;
}
