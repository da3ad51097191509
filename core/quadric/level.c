/* Three kinds of row hold the function. Surface rows pull it to zero on the triangles. Side rows, at the centres of
 * empty cells, keep it near the signed distance, and so keep bubbles away. Witnesses keep its zeros in the band. */
#include "core/quadric/level.h"

#include "core/base/clock.h"
#include "core/quadric/probes.h"
#include "core/quadric/solve.h"

#define UNMEASURED (-1.0F)
/* Below this slope, value / slope says little about where the zeros are. */
#define LOW_SLOPE 0.3F

typedef struct level_fit {
    const qp_level_task *task;
    const qp_octree_level *level;
    const qp_work *work;
    float width, reach; /* of a cell, and of the band */
    bool banded, sees_vertices;
    qp_function function;
    qp_probes faces, vertices;
    qp_samples centres;
    float *distance;                         /* from each cell's centre to the surface, once measured */
    qp_rows signs;                           /* witnesses and demands */
    uint8_t *wrong, *unknown, *near, *spare; /* sets of cells */
    qp_rows rows;
    qp_arena arena;
} level_fit;

static bool is_empty(const level_fit *f, size_t cell) {
    return !(f->level->groups[cell / 8].surface >> cell % 8 & 1);
}
static float side_of(const level_fit *f, size_t cell) {
    return f->level->groups[cell / 8].inside >> cell % 8 & 1 ? 1 : -1;
}
static float centre_value(const level_fit *f, size_t cell) {
    return f->centres.packets[cell / 8].value[cell % 8];
}

/* Whether the function's zeros seem further than `reach` from a point of the surface. */
static bool seems_off(qp_sample probe, float reach) {
    const float slope2 = qp_dot(probe.gradient, probe.gradient);
    return probe.value * probe.value > reach * reach * slope2;
}

static bool is_flat(qp_sample probe) {
    return qp_dot(probe.gradient, probe.gradient) < LOW_SLOPE * LOW_SLOPE;
}

/* ---- Looking at the level ---- */

static bool take_samples(level_fit *f) {
    const qp_level_task *task = f->task;
    const size_t groups = f->level->group_count;
    f->distance = QP_ALLOC(&f->arena, float, 8 * groups);
    uint8_t **sets[] = {&f->wrong, &f->unknown, &f->near, &f->spare};
    for (size_t i = 0; i < 4; i++) *sets[i] = QP_ZEROS(&f->arena, uint8_t, groups);
    if (f->arena.failed || !qp_function_make(&f->function, task->field, task->field->depth, &f->arena) ||
        !qp_probe_faces(&f->faces, f->level, task->solid, f->work, &f->arena) ||
        !qp_probe_centres(&f->centres, f->level, &f->arena))
        return false;
    for (size_t cell = 0; cell < 8 * groups; cell++) f->distance[cell] = UNMEASURED;
    /* Errors peak at vertices, so no cell is finished before those have been looked at. */
    f->sees_vertices = f->width <= 2 * QP_BAND_WIDTH || task->vertices->count <= f->faces.samples.count;
    if (f->sees_vertices && !qp_probe_points(&f->vertices, f->level, task->vertices, f->work, &f->arena)) return false;
    return qp_samples_evaluate(&f->faces.samples, &f->function, f->work) &&
           qp_samples_evaluate(&f->vertices.samples, &f->function, f->work) &&
           qp_samples_evaluate(&f->centres, &f->function, f->work);
}

static void measure_distances(level_fit *f, const uint8_t *cells) {
    enum { TASK = 64 };
    const size_t groups = f->level->group_count;
#pragma omp parallel for schedule(dynamic) num_threads(qp_team(f->work, groups, TASK))
    for (size_t begin = 0; begin < groups; begin += TASK) {
        qp_hit hit = {0};
        for (size_t g = begin; g < begin + TASK && g < groups; g++) {
            for (unsigned rest = cells[g] & ~(unsigned)f->level->groups[g].surface; rest; rest &= rest - 1) {
                const size_t cell = 8 * g + qp_first_lane(rest);
                if (f->distance[cell] != UNMEASURED) continue;
                hit = qp_bvh_nearest(f->task->solid, qp_lane(&f->centres.packets[g].at, cell % 8), hit.facet, 1.25F);
                f->distance[cell] = hit.distance;
            }
        }
    }
}

/* Empty cells where the function has the wrong sign, or so nearly that it may have between their centres. */
static void find_wrong_cells(level_fit *f) {
    const size_t groups = f->level->group_count;
    memset(f->wrong, 0, groups);
    for (size_t cell = 0; cell < 8 * groups; cell++)
        if (side_of(f, cell) * centre_value(f, cell) < 0.2F * f->width && is_empty(f, cell))
            qp_cell_add(f->wrong, cell);
    measure_distances(f, f->wrong);
    for (size_t g = 0; g < groups; g++) {
        for (unsigned rest = f->wrong[g]; rest; rest &= rest - 1) {
            const size_t cell = 8 * g + qp_first_lane(rest);
            const float depth = f->distance[cell] - f->task->tolerance;
            if (depth < 0 || side_of(f, cell) * centre_value(f, cell) > 0.15F * depth)
                f->wrong[g] ^= (uint8_t)(1U << cell % 8);
        }
    }
}

static void add_cells_off(const qp_probes *probes, float reach, uint8_t *cells) {
    for (size_t i = 0; i < probes->samples.count; i++)
        if (seems_off(qp_sample_at(&probes->samples, i), reach)) qp_cell_add(cells, probes->cell[i]);
}

/* ---- Witnesses and demands ---- */

typedef QP_ARRAY(qp_witness) witness_list;

static bool list_witnesses(const level_fit *f, const qp_probes *probes, witness_list *list) {
    const size_t stride = probes == &f->vertices ? 1 : f->width > 8 ? 1 : (size_t)(f->width > 4 ? 1 : 2);
    for (size_t i = 0; i < probes->samples.count; i += stride) {
        if (!qp_cell_in(f->near, probes->cell[i])) continue;
        const qp_sample probe = qp_sample_at(&probes->samples, i);
        /* A narrow perturbation easily overshoots, and on a thin sheet either sign is easily lost. */
        const bool both = f->width <= 8 || f->task->demands || is_flat(probe);
        if (!both && !seems_off(probe, 0.45F * f->reach)) continue;
        qp_witness witness = {
            probe.at, qp_unit(probe.gradient), f->reach, 0.15F * f->task->tolerance, !(probe.value > 0), both};
        if (!QP_PUSH(list, witness)) return false;
        witness.inside = !witness.inside;
        if (both && !QP_PUSH(list, witness)) return false;
    }
    return true;
}

/* The row then only keeps things from getting worse. */
static void ease(qp_row *row) {
    row->strict = row->strict && !qp_sign_row_fails(row);
    row->lo = qp_min(row->lo, row->value);
    row->hi = qp_max(row->hi, row->value);
}

static float strict_weight(const level_fit *f) {
    const float ratio = 8 * f->task->tolerance / f->width;
    return 10 * ratio * powf(ratio, 2) * f->width * f->width / QP_PROBES_PER_FACE;
}

/* Drops the rows that lie outside the level. */
static void locate_signs(level_fit *f, size_t first) {
    const float weight = strict_weight(f);
    size_t kept = first;
    for (size_t i = first; i < f->signs.count; i++) {
        qp_row row = f->signs.items[i];
        row.cell = qp_octree_cell_at(f->level, row.at);
        row.weight = row.widest ? 2 * weight : weight;
        if (row.cell != QP_NONE) f->signs.items[kept++] = row;
    }
    f->signs.count = kept;
}

static bool add_demands(level_fit *f) {
    for (size_t i = 0; i < f->task->demands->count; i++)
        if (!QP_PUSH(&f->signs, f->task->demands->items[i])) return false;
    locate_signs(f, 0);
    if (!qp_rows_evaluate(f->signs.items, f->signs.count, &f->function, f->work)) return false;
    for (size_t i = 0; i < f->signs.count; i++)
        if (f->signs.items[i].widest < f->width) ease(&f->signs.items[i]);
    return true;
}

static bool add_witnesses(level_fit *f) {
    witness_list list = {0};
    const size_t first = f->signs.count;
    const bool done =
        list_witnesses(f, &f->faces, &list) && list_witnesses(f, &f->vertices, &list) &&
        QP_RESERVE(&f->signs, first + list.count + 1) &&
        qp_witness_rows(list.items, list.count, &f->function, f->task->solid, f->signs.items + first, f->work);
    free(list.items);
    if (!done) return false;
    f->signs.count += list.count;
    for (size_t i = first; f->task->demands && i < f->signs.count; i++) ease(&f->signs.items[i]);
    locate_signs(f, first);
    return true;
}

static void add_failing_cells(const level_fit *f, uint8_t *cells) {
    for (const qp_row *row = f->signs.items; row < f->signs.items + f->signs.count; row++)
        if (row->strict && qp_sign_row_fails(row)) qp_cell_add(cells, row->cell);
}

/* ---- The system ---- */

/* Two cells from the cube's faces, no perturbation reaches them. Beyond, the function is its negative base. */
static bool stays_in_cube(const level_fit *f, size_t group) {
    const qp_grid grid = qp_grid_coarser(f->level->grid);
    return !qp_grid_on_border(grid, qp_grid_centre(grid, f->level->groups[group].key));
}

/* Cells near the surface or wrong, around those in trouble, and with rows all round them. */
static size_t choose_unknowns(level_fit *f) {
    const size_t groups = f->level->group_count;
    const bool repair = f->task->demands != NULL;
    if (!repair) find_wrong_cells(f);
    if (!repair) {
        const float reach =
            f->width < QP_BAND_WIDTH ? 0.95F * f->reach : (f->banded ? 0.5F : 0.1F) * f->task->tolerance;
        add_cells_off(&f->faces, reach, f->unknown);
        add_cells_off(&f->vertices, reach, f->unknown);
    }
    add_failing_cells(f, f->wrong);
    for (size_t g = 0; g < groups; g++) f->unknown[g] |= f->wrong[g];
    qp_octree_dilate(f->level, f->unknown, f->spare);
    qp_octree_interior(f->level, f->near, f->spare);
    for (size_t g = 0; g < groups; g++) f->unknown[g] &= stays_in_cube(f, g) ? f->near[g] : 0;
    measure_distances(f, f->unknown);

    size_t count = 0;
    for (size_t g = 0; g < groups; g++) {
        for (unsigned rest = f->unknown[g] & ~(unsigned)(f->wrong[g] | f->level->groups[g].surface); rest;
             rest &= rest - 1)
            if (f->distance[8 * g + qp_first_lane(rest)] > 0.8F * f->width) f->unknown[g] ^= (uint8_t)(rest & -rest);
        count += qp_lane_count(f->unknown[g]);
    }
    return count;
}

static qp_row side_row(const level_fit *f, uint32_t cell, float side, float distance) {
    const float tolerance = f->task->tolerance, depth = distance - 0.5F * tolerance;
    const float least = depth > 0 ? (f->banded ? 0.5F : 0.7F) * depth : 2 * depth;
    const float most = distance < 1.5F * f->width ? 3.2F * (distance + tolerance) : INFINITY;
    return (qp_row){.at = qp_lane(&f->centres.packets[cell / 8].at, cell % 8),
                    .value = centre_value(f, cell),
                    .lo = side > 0 ? least : -most,
                    .hi = side > 0 ? most : -least,
                    .weight = (f->banded ? 3 * powf(8 * tolerance / f->width, 1) : 0.19F) * f->width * f->width,
                    .cell = cell};
}

static bool gather_rows(level_fit *f) {
    const size_t groups = f->level->group_count;
    memcpy(f->near, f->unknown, groups);
    qp_octree_dilate(f->level, f->near, f->spare);
    if (f->banded && !add_witnesses(f)) return false;
    if (!QP_RESERVE(&f->rows, f->faces.samples.count + 16 * groups + f->signs.count)) return false;
    qp_row *row = f->rows.items;
    measure_distances(f, f->near);
    for (uint32_t g = 0; g < groups; g++)
        for (unsigned rest = f->near[g]; rest; rest &= rest - 1) {
            const uint32_t cell = 8 * g + qp_first_lane(rest);
            qp_vec p = qp_lane(&f->centres.packets[cell / 8].at, cell % 8);
            float d = f->distance[cell], side = side_of(f, cell);
            if (!is_empty(f, cell)) {
                d = qp_bvh_nearest(f->task->solid, p, f->level->facets[f->level->first[cell]], 1.2F).distance;
                if (d < 0.2F * f->width) continue;
                side = qp_bvh_encloses(f->task->solid, p) ? 1 : -1;
            }
            *row = side_row(f, cell, side, d);
            if (f->task->demands) ease(row);
            row++;
            if (f->width <= 8 && d > f->reach) {
                *row = qp_sign_row(p, side > 0, 0.15F * f->task->tolerance + 0.3F * (d - f->reach));
                row->value = centre_value(f, cell);
                row->cell = cell;
                row->weight = strict_weight(f) * 2;
                if (f->task->demands) ease(row);
                row++;
            }
        }
    const float weight = f->width * f->width / QP_PROBES_PER_FACE;
    for (size_t i = 0; i < f->faces.samples.count; i++) {
        if (!qp_cell_in(f->near, f->faces.cell[i])) continue;
        const qp_sample probe = qp_sample_at(&f->faces.samples, i);
        const float slope2 = qp_clamp(qp_dot(probe.gradient, probe.gradient), 0.04F, 1);
        const float target = f->task->demands && 1 ? probe.value : 0;
        *row++ = (qp_row){.at = probe.at,
                          .value = probe.value,
                          .lo = target,
                          .hi = target,
                          .weight = f->task->demands ? 4 * weight / slope2 : weight,
                          .cell = f->faces.cell[i]};
    }
    for (size_t i = 0; i < f->signs.count; i++)
        if (qp_cell_in(f->near, f->signs.items[i].cell)) *row++ = f->signs.items[i];
    f->rows.count = (size_t)(row - f->rows.items);
    return true;
}

static qp_solve_plan make_plan(const level_fit *f) {
    const float tolerance = f->task->tolerance, ratio = 8 * tolerance / f->width;
    qp_field_level *level = &f->task->field->levels[f->level->grid.level];
    if (level->perturbations.count == 0) {
        const float step = f->banded ? 0.5F : 0.78F * powf(ratio / 0.667F, 0.15F);
        level->step = (int32_t)qp_clamp(step * tolerance * QP_FIELD_SUBUNITS + 0.5F, 1, 1023);
    }
    const float tolerance2 = tolerance * tolerance;
    return (qp_solve_plan){.step = (float)level->step / QP_FIELD_SUBUNITS,
                           .bit_price =
                               (f->banded ? 3.8F : 6) * tolerance2 * tolerance2 * powf(ratio, f->banded ? 0.5F : 0.3F),
                           .largest = qp_min(3 * f->width + tolerance, 0.5F * QP_FIELD_MAX_FACTOR / QP_FIELD_SUBUNITS),
                           .stiffness = 1.5F * f->width * f->width,
                           .ridge = f->width * f->width * (f->banded ? 0.09F * powf(ratio, 2) : 0.035F),
                           .sweeps = f->task->demands ? 0 : (unsigned)(f->banded ? 10 : 20),
                           .raises = !f->banded ? 0
                                                : (unsigned)(f->width >= 16  ? (f->task->demands ? 3 : 3)
                                                             : f->width >= 8 ? 6
                                                                             : 6),
                           .exact_steps = f->banded};
}

static void load_factors(const level_fit *f, qp_system *system, float step) {
    const qp_perturbations *given = &f->task->field->levels[f->level->grid.level].perturbations;
    for (qp_unknown *u = system->unknowns; given->count && u < system->unknowns + system->unknown_count; u++) {
        const uint64_t key = qp_octree_key(f->level, u->cell);
        const size_t at = qp_perturbations_seek(given, key);
        if (at < given->count && given->items[at].key == key) u->given_steps = given->items[at].steps;
        u->factor = (float)u->given_steps * step;
    }
}

static bool solve_level(level_fit *f, qp_perturbations *changes) {
    const qp_solve_plan plan = make_plan(f);
    qp_system system;
    bool done = qp_system_build(&system, f->level, f->unknown, &f->rows, f->work);
    if (done) load_factors(f, &system, plan.step);
    done = done && qp_solve(&system, &plan, f->work);
    for (size_t i = 0; done && i < system.unknown_count; i++) {
        const qp_unknown *u = &system.unknowns[i];
        const int32_t change = (int32_t)lrintf(u->factor / plan.step) - u->given_steps;
        if (change) done = QP_PUSH(changes, (qp_perturbation){qp_octree_key(f->level, u->cell), change});
    }
    qp_system_release(&system);
    return done;
}

/* Puts the changes into the field, and into every sample. */
static bool apply_changes(level_fit *f, const qp_perturbations *changes) {
    qp_field *field = f->task->field;
    const unsigned level = f->level->grid.level;
    qp_bumps bumps;
    if (!qp_field_change(field, level, changes) || !qp_bumps_make(&bumps, changes->count, &f->arena)) return false;
    qp_bumps_append(&bumps, f->level->grid, field->levels[level].step, changes, false);
    const qp_samples *sets[] = {&f->faces.samples, &f->vertices.samples, &f->centres};
    for (size_t i = 0; !f->task->demands && f->sees_vertices && i < 2; i++)
        if (!qp_bumps_add(&bumps, sets[i]->packets, qp_packets_for(sets[i]->count), f->work)) return false;
    if (!qp_bumps_add(&bumps, sets[2]->packets, qp_packets_for(sets[2]->count), f->work)) return false;
    return qp_function_make(&f->function, field, field->depth, &f->arena) &&
           qp_rows_evaluate(f->signs.items, f->signs.count, &f->function, f->work);
}

static void find_unfinished(level_fit *f, uint8_t *unfinished) {
    memset(unfinished, 0, f->level->group_count);
    if (f->task->demands || f->width < QP_BAND_WIDTH || 0) add_failing_cells(f, unfinished);
    if (f->task->demands) {
        for (const qp_row *row = f->signs.items; row < f->signs.items + f->signs.count; row++)
            if (row->widest && qp_sign_row_fails(row)) qp_cell_add(unfinished, row->cell);
        return;
    }
    find_wrong_cells(f);
    for (size_t g = 0; g < f->level->group_count; g++)
        unfinished[g] |= f->wrong[g] | (f->level->grid.level == QP_FIELD_FIRST_LEVEL ? 0xFF
                                        : f->sees_vertices                           ? 0
                                                                                     : f->level->groups[g].surface);
    if (!f->sees_vertices || f->width <= 4) return;
    const float reach = f->banded ? 0.95F * f->task->band * f->task->tolerance
                                  : (f->width > 2 * QP_BAND_WIDTH ? 0.2F : 0.5F) * f->task->tolerance;
    add_cells_off(&f->faces, reach, unfinished);
    add_cells_off(&f->vertices, reach, unfinished);
}

bool qp_fit_level(const qp_level_task *task, uint8_t *unfinished, const qp_work *work) {
    level_fit f = {.task = task,
                   .level = task->level,
                   .work = work,
                   .width = task->level->grid.width,
                   .reach = (task->level->grid.width >= QP_BAND_WIDTH ? 0.85F : task->band) * task->tolerance,
                   .banded = task->level->grid.width <= QP_BAND_WIDTH};
    qp_perturbations changes = {0};
    bool done = take_samples(&f) && (!task->demands || add_demands(&f));
    if (done && choose_unknowns(&f) > 0)
        done = gather_rows(&f) && solve_level(&f, &changes) && apply_changes(&f, &changes);
    if (done) find_unfinished(&f, unfinished);
    free(changes.items);
    free(f.signs.items);
    free(f.rows.items);
    qp_arena_release(&f.arena);
    return done;
}
