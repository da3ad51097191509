#include "core/quadric/conditions.h"

#include "core/base/chunks.h"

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
#pragma omp parallel for num_threads(qp_team(s->work, signs->count - first, 2048))
    for (size_t i = first; i < signs->count; i++) {
        signs->items[i].cell = qp_octree_cell_at(s->level, signs->items[i].at);
        signs->items[i].weight = weight;
    }
    size_t kept = first;
    while (kept < signs->count && signs->items[kept].cell != QP_NONE) kept++;
    for (size_t i = kept; i < signs->count; i++)
        if (signs->items[i].cell != QP_NONE) signs->items[kept++] = signs->items[i];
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

static qp_row at_centre(const qp_survey *s, qp_row row, uint32_t cell) {
    const qp_sample centre = qp_sample_at(&s->centres, cell);
    row.at = centre.at;
    row.value = centre.value;
    row.cell = cell;
    if (s->task->demands) ease(&row);
    return row;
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

typedef struct row_source {
    const qp_survey *survey;
    const uint8_t *near;
    const qp_rows *signs;
} row_source;

static size_t yield_centre_rows(const void *user, qp_range groups, void *out) {
    const row_source *source = user;
    const qp_survey *s = source->survey;
    qp_row *rows = out;
    size_t count = 0;
    for (size_t g = groups.begin; g < groups.end; g++) {
        for (unsigned rest = source->near[g]; rest; rest &= rest - 1) {
            const uint32_t cell = 8 * (uint32_t)g + qp_first_lane(rest);
            const bool side = s->distance[cell] >= QP_SURVEY_NEAR * s->level->grid.width;
            const bool guard = side && s->schedule.narrow && s->distance[cell] > s->schedule.reach;
            if (rows && side) rows[count] = at_centre(s, side_row(s, cell), cell);
            if (rows && guard) rows[count + 1] = at_centre(s, guard_row(s, cell), cell);
            count += (size_t)side + guard;
        }
    }
    return count;
}

static size_t yield_surface_rows(const void *user, qp_range probes, void *out) {
    const row_source *source = user;
    size_t count = 0;
    for (size_t i = probes.begin; i < probes.end; i++) {
        const bool wanted = qp_cell_in(source->near, source->survey->faces.cell[i]);
        if (out && wanted) ((qp_row *)out)[count] = surface_row(source->survey, i);
        count += wanted;
    }
    return count;
}

static size_t yield_sign_rows(const void *user, qp_range signs, void *out) {
    const row_source *source = user;
    size_t count = 0;
    for (size_t i = signs.begin; i < signs.end; i++) {
        const bool wanted = qp_cell_in(source->near, source->signs->items[i].cell);
        if (out && wanted) ((qp_row *)out)[count] = source->signs->items[i];
        count += wanted;
    }
    return count;
}

bool qp_gather_rows(qp_survey *survey, const uint8_t *near, const qp_rows *signs, qp_rows *rows) {
    qp_survey_measure(survey, near, true);
    const row_source source = {survey, near, signs};
    qp_gathering kinds[] = {{yield_centre_rows, &source, .count = survey->level->group_count},
                            {yield_surface_rows, &source, .count = survey->faces.samples.count},
                            {yield_sign_rows, &source, .count = signs->count}};
    size_t counts[3];
    for (size_t k = 0; k < 3; k++) counts[k] = qp_gathering_count(&kinds[k], survey->work);
    if (!QP_RESERVE(rows, rows->count + counts[0] + counts[1] + counts[2] + 1)) return false;
    for (size_t k = 0; k < 3; rows->count += counts[k++])
        qp_gathering_fill(&kinds[k], rows->items + rows->count, sizeof *rows->items, survey->work);
    return true;
}
