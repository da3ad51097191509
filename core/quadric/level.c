#include "core/quadric/level.h"

#include "core/quadric/conditions.h"

/* An empty cell is an unknown when its centre is within this many widths of the surface. */
#define UNKNOWN_REACH 0.8F

typedef struct level_fit {
    qp_survey survey;
    const qp_octree_level *level;
    qp_field *field;
    bool repairing;
    uint8_t *wrong, *unknown, *near, *spare; /* sets of cells */
    qp_rows signs, rows;
    qp_perturbations changes;
} level_fit;

/* A demand that is too narrow for this level is not strict, but still has to be carried down. */
static void add_failing_cells(const level_fit *f, bool waiting_too, uint8_t *cells) {
    for (size_t i = 0; i < f->signs.count; i++) {
        const qp_row *row = &f->signs.items[i];
        if ((row->strict || (waiting_too && row->widest)) && qp_sign_row_fails(row)) qp_cell_add(cells, row->cell);
    }
}

/* Two cells from the cube's faces, no perturbation reaches them. Beyond, the function is its negative base. */
static bool stays_in_cube(const qp_octree_level *level, size_t group) {
    const qp_grid grid = qp_grid_coarser(level->grid);
    return !qp_grid_on_border(grid, qp_grid_centre(grid, level->groups[group].key));
}

/* Cells near the surface or wrong, around those in trouble, and with rows all round them. False if there are none. */
static bool choose_unknowns(level_fit *f) {
    const qp_octree_level *level = f->level;
    if (!f->repairing) {
        qp_survey_wrong_cells(&f->survey, f->wrong);
        qp_survey_cells_off(&f->survey, f->survey.schedule.worth_solving, f->unknown);
    }
    add_failing_cells(f, false, f->wrong);
    for (size_t g = 0; g < level->group_count; g++) f->unknown[g] |= f->wrong[g];
    qp_octree_dilate(level, f->unknown, f->spare);
    qp_octree_interior(level, f->near, f->spare);
    for (size_t g = 0; g < level->group_count; g++)
        f->unknown[g] &= f->unknown[g] && stays_in_cube(level, g) ? f->near[g] : 0;
    qp_survey_measure(&f->survey, f->unknown, false);

    bool any = false;
    for (size_t g = 0; g < level->group_count; g++) {
        for (unsigned rest = f->unknown[g] & ~(unsigned)(f->wrong[g] | level->groups[g].surface); rest;
             rest &= rest - 1)
            if (f->survey.distance[8 * g + qp_first_lane(rest)] > UNKNOWN_REACH * level->grid.width)
                f->unknown[g] ^= (uint8_t)(rest & -rest);
        any |= f->unknown[g] != 0;
    }
    memcpy(f->near, f->unknown, level->group_count);
    qp_octree_dilate(level, f->near, f->spare);
    return any;
}

static void load_factors(const level_fit *f, qp_system *system, float step) {
    const qp_perturbations *given = &f->field->levels[f->level->grid.level].perturbations;
    for (qp_unknown *u = system->unknowns; given->count && u < system->unknowns + system->unknown_count; u++) {
        const uint64_t key = qp_octree_key(f->level, u->cell);
        const size_t at = qp_perturbations_seek(given, key);
        if (at < given->count && given->items[at].key == key) u->given_steps = given->items[at].steps;
        u->factor = (float)u->given_steps * step;
    }
}

static bool solve_level(level_fit *f, const qp_work *work) {
    qp_field_level *level = &f->field->levels[f->level->grid.level];
    if (level->perturbations.count == 0) level->step = f->survey.schedule.step;
    qp_solve_plan plan = f->survey.schedule.solve;
    plan.step = (float)level->step / QP_FIELD_SUBUNITS;
    qp_system system;
    bool done = qp_system_build(&system, f->level, f->unknown, &f->rows, work);
    if (done) load_factors(f, &system, plan.step);
    done = done && qp_solve(&system, &plan, work);
    for (size_t i = 0; done && i < system.unknown_count; i++) {
        const qp_unknown *u = &system.unknowns[i];
        const int32_t change = (int32_t)lrintf(u->factor / plan.step) - u->given_steps;
        if (change) done = QP_PUSH(&f->changes, (qp_perturbation){qp_octree_key(f->level, u->cell), change});
    }
    qp_system_release(&system);
    return done;
}

static bool improve(level_fit *f, const qp_work *work) {
    qp_survey *survey = &f->survey;
    if (survey->schedule.banded && !qp_add_witnesses(survey, f->near, &f->signs)) return false;
    if (!qp_gather_rows(survey, f->near, &f->signs, &f->rows) || !solve_level(f, work)) return false;
    if (!qp_field_change(f->field, f->level->grid.level, &f->changes) || !qp_survey_update(survey, &f->changes))
        return false;
    /* The widest banded level's failures show well enough in the probes. */
    if (!f->repairing && !survey->schedule.narrow) f->signs.count = 0;
    return qp_rows_evaluate(f->signs.items, f->signs.count, &survey->function, work);
}

static void find_unfinished(level_fit *f, uint8_t *unfinished) {
    const qp_octree_level *level = f->level;
    memset(unfinished, 0, level->group_count);
    add_failing_cells(f, true, unfinished);
    if (f->repairing) return;
    qp_survey_wrong_cells(&f->survey, f->wrong);
    /* The first level's centres are too far apart to vouch for the space between them. */
    const bool first = level->grid.level == QP_FIELD_FIRST_LEVEL;
    for (size_t g = 0; g < level->group_count; g++)
        unfinished[g] |= first ? 0xFF : f->wrong[g] | (f->survey.sees_vertices ? 0 : level->groups[g].surface);
    if (f->survey.sees_vertices) qp_survey_cells_off(&f->survey, f->survey.schedule.unfinished, unfinished);
}

static bool fit(level_fit *f, const qp_level_task *task, uint8_t *unfinished, const qp_work *work) {
    if (!qp_survey_make(&f->survey, task, work)) return false;
    uint8_t **sets[] = {&f->wrong, &f->unknown, &f->near, &f->spare};
    for (size_t i = 0; i < sizeof sets / sizeof *sets; i++)
        *sets[i] = QP_ZEROS(&f->survey.arena, uint8_t, f->level->group_count);
    if (f->survey.arena.failed || (f->repairing && !qp_add_demands(&f->survey, &f->signs))) return false;
    if (choose_unknowns(f) && !improve(f, work)) return false;
    find_unfinished(f, unfinished);
    return true;
}

bool qp_fit_level(const qp_level_task *task, uint8_t *unfinished, const qp_work *work) {
    level_fit f = {.level = task->level, .field = task->field, .repairing = task->demands != NULL};
    const bool done = fit(&f, task, unfinished, work);
    qp_free(f.changes.items);
    qp_free(f.signs.items);
    qp_free(f.rows.items);
    qp_arena_release(&f.survey.arena);
    return done;
}
