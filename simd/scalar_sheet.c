#include "simd/kernels.h"

/* The source has the corners (0, 0), (length, 0) and (tip_a, tip_b), at height 0. */
typedef struct view {
    qp_vec origin, to_a, to_b, up;
    float length, tip_a, tip_b, size;
    bool is_sound;
} view;

/* A target's corners in a view. The source is where b and side_2 are positive, and side_1 is under its doubled area. */
typedef struct seen_target {
    float a[3], b[3], height[3], side_1[3], side_2[3], slack;
} seen_target;

typedef struct tally {
    float highest;
    bool front, back, doubtful, probed;
} tally;

static view view_of(const qp_facet *source) {
    const qp_vec u = qp_sub(source->corner[1], source->corner[0]), v = qp_sub(source->corner[2], source->corner[0]);
    const float length = sqrtf(qp_dot(u, u));
    const qp_vec to_a = qp_scale(u, 1 / length);
    const float tip_a = qp_dot(v, to_a);
    qp_vec aside = qp_sub(v, qp_scale(to_a, tip_a));
    aside = qp_sub(aside, qp_scale(to_a, qp_dot(aside, to_a))); /* again, for slivers */
    const float tip_b = sqrtf(qp_dot(aside, aside)), size = length + fabsf(tip_a) + tip_b;
    const qp_vec to_b = qp_scale(aside, 1 / tip_b);
    return (view){source->corner[0],
                  to_a,
                  to_b,
                  qp_cross(to_a, to_b),
                  length,
                  tip_a,
                  tip_b,
                  size,
                  QP_SHEET_LEAST_LENGTH < length && QP_SHEET_LEAST_SHAPE * size < tip_b};
}

static float least(const float x[3]) {
    return qp_min(qp_min(x[0], x[1]), x[2]);
}

static float most(const float x[3]) {
    return qp_max(qp_max(x[0], x[1]), x[2]);
}

/* The greatest height on those pieces of the target's edges that lie over the source. */
static float highest_on_edges(const view *s, const seen_target *t) {
    float highest = 0;
    for (size_t i = 0; i < 3; i++) {
        const size_t j = (i + 1) % 3;
        const float from[3] = {s->length * t->b[i], t->side_2[i], s->tip_b * s->length - t->side_1[i]};
        const float to[3] = {s->length * t->b[j], t->side_2[j], s->tip_b * s->length - t->side_1[j]};
        float begin = 0, end = 1;
        bool outside = false;
        for (size_t side = 0; side < 3; side++) {
            const float x = from[side] + t->slack, y = to[side] + t->slack;
            if (x < 0) begin = qp_max(x / (x - y), begin);
            if (y < 0) end = qp_min(x / (x - y), end);
            outside |= x < 0 && y < 0;
        }
        if (outside || end + QP_SHEET_SLACK < begin) continue;
        const float rise = t->height[j] - t->height[i];
        highest = qp_max(qp_max(fabsf(t->height[i] + begin * rise), fabsf(t->height[i] + end * rise)), highest);
    }
    return highest;
}

/* False if it plainly does not count. */
static bool look_at(const view *s, const qp_facet *target, float limit, seen_target *t) {
    float sizes[3];
    for (size_t k = 0; k < 3; k++) {
        const qp_vec d = qp_sub(target->corner[k], s->origin);
        t->a[k] = qp_dot(d, s->to_a);
        t->b[k] = qp_dot(d, s->to_b);
        t->height[k] = qp_dot(d, s->up);
        sizes[k] = fabsf(t->a[k]) + fabsf(t->b[k]);
        t->side_2[k] = s->tip_b * t->a[k] - s->tip_a * t->b[k];
        t->side_1[k] = t->side_2[k] + s->length * t->b[k];
    }
    const float size = qp_max(most(sizes), s->size);
    t->slack = QP_SHEET_SLACK * size * size;
    return !(most(t->b) < 0 || most(t->side_2) < -t->slack || s->tip_b * s->length + t->slack < least(t->side_1) ||
             limit < least(t->height) || most(t->height) < -limit);
}

static void weigh_target(const view *s, const seen_target *t, bool at_border, float limit, tally *sum) {
    /* weight[k][c] is that of target corner k at source corner c, times the doubled area. */
    float weight[3][3], plane[3], reaches[3], at_probe[3];
    for (size_t k = 0; k < 3; k++) {
        const size_t i = (k + 1) % 3, j = (k + 2) % 3;
        const float per_a = t->b[i] - t->b[j], per_b = t->a[j] - t->a[i];
        weight[k][0] = t->a[i] * t->b[j] - t->b[i] * t->a[j];
        weight[k][1] = weight[k][0] + s->length * per_a;
        weight[k][2] = weight[k][0] + s->tip_a * per_a + s->tip_b * per_b;
    }
    const float area = weight[0][0] + weight[1][0] + weight[2][0], clear_area = fabsf(area) - 2 * t->slack;
    for (size_t k = 0; k < 3; k++) {
        float *w = weight[k];
        for (size_t c = 0; c < 3 && signbit(area); c++) w[c] = -w[c];
        reaches[k] = most(w);
        at_probe[k] = w[0] + QP_SHEET_PROBE_1 * w[1] + QP_SHEET_PROBE_2 * w[2];
    }
    if (0 < clear_area && least(reaches) < -t->slack) return;
    sum->doubtful |= at_border || !(0 < clear_area);
    sum->front |= !signbit(area);
    sum->back |= signbit(area) != 0;
    sum->probed |= 4 * t->slack < least(at_probe);

    /* The height is linear over both triangles, so either one's corners bound it where they overlap. */
    const float own = qp_max(most(t->height), -least(t->height)), doubt = 3 * t->slack * own;
    for (size_t c = 0; c < 3; c++)
        plane[c] = fabsf(t->height[0] * weight[0][c] + t->height[1] * weight[1][c] + t->height[2] * weight[2][c]);
    float highest = qp_min((most(plane) + doubt) / clear_area, own);
    if (limit < highest * QP_SHEET_STRETCH) { /* and the corners of the overlap do so exactly */
        for (size_t c = 0; c < 3; c++)
            if (least((float[]){weight[0][c], weight[1][c], weight[2][c]}) < -t->slack) plane[c] = 0;
        highest = qp_max((most(plane) + doubt) / clear_area, highest_on_edges(s, t));
    }
    sum->highest = qp_max(highest, sum->highest);
}

unsigned qp_sheet_scalar(const qp_facets8 *sources, const qp_facets8 *targets, const uint32_t *ids, size_t count,
                         float limit, qp_floats8 *bounds) {
    unsigned proved = 0;
    for (size_t lane = 0; lane < QP_LANES; lane++) {
        const qp_facet source = qp_facet_at(sources, lane);
        const view s = view_of(&source);
        tally sum = {0};
        for (size_t i = 0; i < count && s.is_sound; i++) {
            const qp_facet target = qp_facet_at(targets, ids[i] & ~QP_AT_BORDER);
            seen_target seen;
            if (look_at(&s, &target, limit, &seen)) weigh_target(&s, &seen, ids[i] & QP_AT_BORDER, limit, &sum);
        }
        const float bound = sum.highest * QP_SHEET_STRETCH;
        const bool holds = sum.probed && !sum.doubtful && !(sum.front && sum.back) && bound <= limit;
        bounds->lane[lane] = holds ? bound : INFINITY;
        proved |= (unsigned)holds << lane;
    }
    return proved;
}
