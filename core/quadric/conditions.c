#include "core/quadric/conditions.h"

/* Below this slope, value / slope says little about where the zeros are. */
#define LOW_SLOPE 0.3F
/* Of its reach: a solve seldom pushes a probe that is nearer than this out of the band. */
#define SAFE_ERROR 0.45F
/* Side rows allow up to this slope. Steepness does no harm, but dwarfs the finer levels' steps. */
#define MOST_SLOPE 3.2F

/* The row then only keeps things from getting worse. A repair eases all but its own demands. */
static void ease(qp_row *row) {
    row->strict = row->strict && !qp_sign_row_fails(row);
    row->lo = qp_min(row->lo, row->value);
    row->hi = qp_max(row->hi, row->value);
}

/* ---- Strict rows ---- */

/* Drops the rows from `first` on that lie outside the level. */
static void locate(const qp_survey *s, qp_rows *signs, size_t first, float weight) {
    size_t kept = first;
    for (size_t i = first; i < signs->count; i++) {
        qp_row row = signs->items[i];
        row.cell = qp_octree_cell_at(s->level, row.at);
        row.weight = weight;
        if (row.cell != QP_NONE) signs->items[kept++] = row;
    }
    signs->count = kept;
}

bool qp_add_demands(const qp_survey *survey, qp_rows *signs) {
    const qp_rows *demands = survey->task->demands;
    for (size_t i = 0; i < demands->count; i++)
        if (!QP_PUSH(signs, demands->items[i])) return false;
    locate(survey, signs, 0, 2 * survey->schedule.sign_weight);
    if (!qp_rows_evaluate(signs->items, signs->count, &survey->function, survey->work)) return false;
    for (size_t i = 0; i < signs->count; i++)
        if ((float)signs->items[i].widest < survey->level->grid.width) ease(&signs->items[i]);
    return true;
}

typedef QP_ARRAY(qp_witness) witness_list;

static bool list_witnesses(const qp_survey *s, const qp_probes *probes, size_t stride, const uint8_t *near,
                           witness_list *list) {
    for (size_t i = 0; i < probes->samples.count; i += stride) {
        if (!qp_cell_in(near, probes->cell[i])) continue;
        const qp_sample probe = qp_sample_at(&probes->samples, i);
        /* On a thin sheet, where the slope is low, the sign that it has now is as easily lost. */
        const bool both = s->schedule.narrow || s->task->demands || qp_length(probe.gradient) < LOW_SLOPE;
        if (!both && !qp_seems_off(probe, SAFE_ERROR * s->schedule.reach)) continue;
        qp_witness witness = {probe.at,           qp_unit(probe.gradient),
                              s->schedule.reach,  QP_SIGN_MARGIN * s->task->tolerance,
                              !(probe.value > 0), both};
        if (!QP_PUSH(list, witness)) return false;
        witness.inside = !witness.inside;
        if (both && !QP_PUSH(list, witness)) return false;
    }
    return true;
}

bool qp_add_witnesses(const qp_survey *survey, const uint8_t *near, qp_rows *signs) {
    witness_list list = {0};
    const size_t first = signs->count;
    /* At the finest levels, probes lie far closer than the tolerance. */
    const size_t stride = 4 * survey->level->grid.width <= QP_BAND_WIDTH ? 2 : 1;
    const bool done = list_witnesses(survey, &survey->faces, stride, near, &list) &&
                      list_witnesses(survey, &survey->vertices, 1, near, &list) &&
                      QP_RESERVE(signs, first + list.count + 1) &&
                      qp_witness_rows(list.items, list.count, &survey->function, survey->task->solid,
                                      signs->items + first, survey->work);
    qp_free(list.items);
    if (!done) return false;
    signs->count += list.count;
    for (size_t i = first; survey->task->demands && i < signs->count; i++) ease(&signs->items[i]);
    locate(survey, signs, first, survey->schedule.sign_weight);
    return true;
}

/* ---- All rows ---- */

static qp_row side_row(const qp_survey *s, uint32_t cell) {
    const float tolerance = s->task->tolerance, distance = s->distance[cell], depth = distance - 0.5F * tolerance;
    const float least = depth > 0 ? s->schedule.least_slope * depth : 2 * depth;
    const float most = distance < 1.5F * s->level->grid.width ? MOST_SLOPE * (distance + tolerance) : INFINITY;
    const bool inside = qp_cell_in(s->inside, cell);
    return (qp_row){.lo = inside ? least : -most, .hi = inside ? most : -least, .weight = s->schedule.side_weight};
}

/* No witness stands beyond the tip of a spike or a fin, where a narrow perturbation would overshoot. */
static qp_row guard_row(const qp_survey *s, uint32_t cell) {
    const float margin = QP_SIGN_MARGIN * s->task->tolerance + 0.3F * (s->distance[cell] - s->schedule.reach);
    qp_row row = qp_sign_row((qp_vec){{0, 0, 0}}, qp_cell_in(s->inside, cell), margin);
    row.weight = 2 * s->schedule.sign_weight;
    return row;
}

static bool add_at_centre(const qp_survey *s, qp_row row, uint32_t cell, qp_rows *rows) {
    const qp_sample centre = qp_sample_at(&s->centres, cell);
    row.at = centre.at;
    row.value = centre.value;
    row.cell = cell;
    if (s->task->demands) ease(&row);
    return QP_PUSH(rows, row);
}

/* In a repair it holds the surface where it is, and most firmly where the function is flat and moves it easily. */
static qp_row surface_row(const qp_survey *s, size_t i) {
    const qp_sample probe = qp_sample_at(&s->faces.samples, i);
    qp_row row = {.at = probe.at, .value = probe.value, .weight = s->schedule.surface_weight, .cell = s->faces.cell[i]};
    if (!s->task->demands) return row;
    row.lo = row.hi = probe.value;
    row.weight *= 4 / qp_clamp(qp_dot(probe.gradient, probe.gradient), 0.04F, 1);
    return row;
}

bool qp_gather_rows(qp_survey *survey, const uint8_t *near, const qp_rows *signs, qp_rows *rows) {
    const qp_survey *s = survey;
    qp_survey_measure(survey, near, true);
    bool done = true;
    for (uint32_t g = 0; g < s->level->group_count; g++) {
        for (unsigned rest = near[g]; done && rest; rest &= rest - 1) {
            const uint32_t cell = 8 * g + qp_first_lane(rest);
            if (s->distance[cell] < QP_SURVEY_NEAR * s->level->grid.width) continue;
            done = add_at_centre(s, side_row(s, cell), cell, rows);
            if (done && s->schedule.narrow && s->distance[cell] > s->schedule.reach)
                done = add_at_centre(s, guard_row(s, cell), cell, rows);
        }
    }
    for (size_t i = 0; done && i < s->faces.samples.count; i++)
        done = !qp_cell_in(near, s->faces.cell[i]) || QP_PUSH(rows, surface_row(s, i));
    for (size_t i = 0; done && i < signs->count; i++)
        done = !qp_cell_in(near, signs->items[i].cell) || QP_PUSH(rows, signs->items[i]);
    return done;
}
