#include "core/quadric/survey.h"

#define UNMEASURED (-1.0F)
/* Distances may be this many times too long. */
#define SLACK 1.25F

enum { GROUPS_PER_TASK = 64 };

bool qp_survey_make(qp_survey *out, const qp_level_task *task, const qp_work *work) {
    const qp_octree_level *level = task->level;
    *out = (qp_survey){.task = task,
                       .level = level,
                       .work = work,
                       .schedule =
                           qp_schedule_for(level->grid.width, task->tolerance, task->effort, task->demands != NULL)};
    qp_arena *arena = &out->arena;
    out->distance = QP_ALLOC(arena, float, 8 * level->group_count);
    out->inside = QP_ALLOC(arena, uint8_t, level->group_count);
    if (arena->failed || !qp_function_make(&out->function, task->field, task->field->depth, arena) ||
        !qp_probe_faces(&out->faces, level, task->solid, work, arena) || !qp_probe_centres(&out->centres, level, arena))
        return false;
    for (size_t cell = 0; cell < 8 * level->group_count; cell++) out->distance[cell] = UNMEASURED;
    for (size_t g = 0; g < level->group_count; g++) out->inside[g] = level->groups[g].inside;
    out->sees_vertices = level->grid.width <= 2 * QP_BAND_WIDTH || task->vertices->count <= out->faces.samples.count;
    if (out->sees_vertices && !qp_probe_points(&out->vertices, level, task->vertices, work, arena)) return false;
    return qp_samples_evaluate(&out->faces.samples, &out->function, work) &&
           qp_samples_evaluate(&out->vertices.samples, &out->function, work) &&
           qp_samples_evaluate(&out->centres, &out->function, work);
}

/* A repair looks only at its own rows afterwards. */
bool qp_survey_update(qp_survey *survey, const qp_perturbations *changes) {
    const qp_field *field = survey->task->field;
    const qp_grid grid = survey->level->grid;
    qp_bumps bumps;
    if (!qp_bumps_make(&bumps, changes->count, &survey->arena)) return false;
    qp_bumps_append(&bumps, grid, field->levels[grid.level].step, changes, false);
    const qp_samples *sets[] = {&survey->centres, &survey->faces.samples, &survey->vertices.samples};
    for (size_t i = 0; !survey->task->demands && i < (survey->sees_vertices ? 3 : 1); i++)
        if (!qp_bumps_add(&bumps, sets[i]->packets, qp_packets_for(sets[i]->count), survey->work)) return false;
    return qp_function_make(&survey->function, field, field->depth, &survey->arena);
}

/* The octree knows the side of an empty cell. Those of surface cells give thin parts their only inner rows. */
static void measure_group(qp_survey *s, size_t g, unsigned cells, qp_hit *hit) {
    const qp_octree_level *level = s->level;
    for (; cells; cells &= cells - 1) {
        const size_t cell = 8 * g + qp_first_lane(cells);
        if (s->distance[cell] != UNMEASURED) continue;
        const bool surface = level->groups[g].surface >> cell % 8 & 1;
        const qp_vec centre = qp_sample_at(&s->centres, cell).at;
        *hit = qp_bvh_nearest(s->task->solid, centre, surface ? level->facets[level->first[cell]] : hit->facet, SLACK);
        s->distance[cell] = hit->distance;
        if (surface && hit->distance >= QP_SURVEY_NEAR * level->grid.width && qp_bvh_encloses(s->task->solid, centre))
            qp_cell_add(s->inside, cell);
    }
}

void qp_survey_measure(qp_survey *survey, const uint8_t *cells, bool surface_too) {
    const size_t groups = survey->level->group_count;
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(survey->work, groups, GROUPS_PER_TASK))
    for (size_t begin = 0; begin < groups; begin += GROUPS_PER_TASK) {
        qp_hit hit = {0};
        for (size_t g = begin; g < begin + GROUPS_PER_TASK && g < groups; g++)
            measure_group(survey, g, cells[g] & ~(surface_too ? 0U : survey->level->groups[g].surface), &hit);
    }
}

static float clearance(const qp_survey *s, size_t cell) {
    const float value = s->centres.packets[cell / 8].value[cell % 8];
    return qp_cell_in(s->inside, cell) ? value : -value;
}

void qp_survey_wrong_cells(qp_survey *survey, uint8_t *cells) {
    const qp_octree_level *level = survey->level;
#pragma omp parallel for num_threads(qp_team(survey->work, level->group_count, 1024))
    for (size_t g = 0; g < level->group_count; g++) {
        unsigned suspect = 0;
        for (unsigned o = 0; o < 8; o++)
            suspect |= (unsigned)(clearance(survey, 8 * g + o) < 0.2F * level->grid.width) << o;
        cells[g] = (uint8_t)(suspect & ~(unsigned)level->groups[g].surface);
    }
    qp_survey_measure(survey, cells, false);
#pragma omp parallel for num_threads(qp_team(survey->work, level->group_count, 1024))
    for (size_t g = 0; g < level->group_count; g++) {
        for (unsigned rest = cells[g]; rest; rest &= rest - 1) {
            const size_t cell = 8 * g + qp_first_lane(rest);
            const float depth = survey->distance[cell] - survey->task->tolerance;
            if (depth < 0 || clearance(survey, cell) > 0.15F * depth) cells[g] ^= (uint8_t)(1U << cell % 8);
        }
    }
}

void qp_survey_cells_off(const qp_survey *survey, float reach, uint8_t *cells) {
    const qp_probes *sets[] = {&survey->faces, &survey->vertices};
    for (size_t set = 0; set < 2 && reach < INFINITY; set++) {
        const qp_probes *probes = sets[set];
#pragma omp parallel for num_threads(qp_team(survey->work, probes->samples.count, 4096))
        for (size_t i = 0; i < probes->samples.count; i++) {
            uint8_t *group = &cells[probes->cell[i] / 8];
            const uint8_t bit = (uint8_t)(1U << probes->cell[i] % 8);
            if (!(__atomic_load_n(group, __ATOMIC_RELAXED) & bit) &&
                qp_seems_off(qp_sample_at(&probes->samples, i), reach))
                __atomic_fetch_or(group, bit, __ATOMIC_RELAXED);
        }
    }
}
