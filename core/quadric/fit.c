#include "core/quadric/fit.h"

#include "core/base/clock.h"
#include "core/base/sort.h"
#include "core/quadric/level.h"
#include "core/quadric/schedule.h"

enum { SORT_LEVEL = 10 };

/* The share of a part's progress that the first descent stands for. */
#define FIT_SHARE 0.5

bool qp_fit_sort_vertices(qp_fit *fit, const qp_vecs *vertices) {
    const qp_grid grid = qp_grid_at(fit->field->depth, SORT_LEVEL);
    uint64_t *order = qp_malloc(vertices->count * sizeof *order);
    bool done = order && QP_RESERVE(&fit->vertices, vertices->count);
    for (size_t v = 0; done && v < vertices->count; v++) order[v] = qp_grid_key(grid, vertices->items[v]) << 32 | v;
    done = done && qp_sort_by_bits(order, vertices->count, 32, 32 + 3 * SORT_LEVEL);
    for (size_t v = 0; done && v < vertices->count; v++)
        fit->vertices.items[fit->vertices.count++] = vertices->items[(uint32_t)order[v]];
    qp_free(order);
    return done;
}

typedef struct descent {
    qp_fit *fit;
    const qp_rows *demands;
    qp_vecs vertices;
    qp_octree_level level;
} descent;

static void add_failing_demands(const descent *d, uint8_t *cells) {
    for (const qp_row *row = d->demands->items; row < d->demands->items + d->demands->count; row++) {
        const uint32_t cell = qp_sign_row_fails(row) ? qp_octree_cell_at(&d->level, row->at) : QP_NONE;
        if (cell != QP_NONE) qp_cell_add(cells, cell);
    }
}

static bool find_unfinished(descent *d, uint8_t *unfinished, const qp_work *work) {
    qp_fit *fit = d->fit;
    const qp_grid grid = d->level.grid;
    if (grid.level < QP_FIELD_FIRST_LEVEL) {
        memset(unfinished, 0xFF, d->level.group_count);
        return true;
    }
    if (d->demands && grid.width > QP_BAND_WIDTH) {
        add_failing_demands(d, unfinished);
        return true;
    }
    const double began = qp_now_ms();
    const qp_level_task task = {fit->field,     fit->solid,  &d->level, &d->vertices,
                                fit->tolerance, fit->effort, d->demands};
    const bool done = qp_fit_level(&task, unfinished, work);
    fit->solve_ms[grid.level] += qp_now_ms() - began;
    if (!d->demands) fit->cells[grid.level] = 8 * d->level.group_count;
    return done;
}

/* Fits the present level, and moves on to the next; that has no groups when all is finished. */
static qp_status step_down(descent *d, qp_work *work) {
    qp_octree_level *level = &d->level, next = {0};
    const unsigned depth = d->fit->field->depth;
    const double fraction = FIT_SHARE * level->grid.level * level->grid.level / (depth * depth);
    uint8_t *split = QP_ZEROS(&level->arena, uint8_t, level->group_count),
            *spare = QP_ALLOC(&level->arena, uint8_t, level->group_count);
    QP_TRY(qp_work_enter(work, QP_STAGE_SOLVE, fraction));
    if (level->arena.failed || !find_unfinished(d, split, work)) return QP_FAIL_MEMORY(work->err);
    QP_TRY(qp_work_enter(work, QP_STAGE_OCTREE, fraction));
    /* The margin gives the next level's unknowns rows on every side. */
    qp_octree_dilate(level, split, spare);
    /* The last level is for repairs alone. */
    const bool done =
        level->grid.level + (d->demands ? 0 : 1) == depth || qp_octree_refine(&next, level, split, d->fit->solid, work);
    qp_octree_release(level);
    *level = next;
    return done ? QP_OK : QP_FAIL_MEMORY(work->err);
}

static qp_status descend(descent *d, qp_work *work) {
    const qp_vecs *vertices = &d->fit->vertices;
    QP_TRY(qp_work_enter(work, QP_STAGE_OCTREE, 0));
    if (!QP_RESERVE(&d->vertices, vertices->count) ||
        !qp_octree_top(&d->level, d->fit->solid, d->fit->field->depth, work))
        return QP_FAIL_MEMORY(work->err);
    for (size_t v = 0; v < vertices->count; v++) d->vertices.items[d->vertices.count++] = vertices->items[v];
    while (d->level.group_count) QP_TRY(step_down(d, work));
    return QP_OK;
}

qp_status qp_fit_descend(qp_fit *fit, const qp_rows *demands, qp_work *work) {
    descent d = {.fit = fit, .demands = demands};
    const qp_status status = descend(&d, work);
    qp_octree_release(&d.level);
    qp_free(d.vertices.items);
    return status;
}
