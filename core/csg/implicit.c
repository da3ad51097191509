/* Perturbations are found through a grid over their supports. Each cell lists those that reach it, in their order, so a
 * sum does not depend on the grid. */
#include "core/csg/implicit.h"

#include "core/base/sort.h"
#include "simd/kernels.h"

enum { MOST_CELLS_ACROSS = 24 };

typedef struct ball {
    qp_point centre;
    double radius, sharpness, height;
} ball;

struct qp_dent_grid {
    ball *balls;
    qp_bounds box;
    double per_unit;
    size_t across[3];
    uint32_t *first, *listed;
    double *curvature; /* of each cell */
};

/* The cells from `lo` up to, but without, `hi`. */
typedef struct cell_range {
    size_t lo[3], hi[3];
} cell_range;

static cell_range cells_in(const qp_dent_grid *grid, const qp_bounds *box) {
    cell_range range;
    for (size_t axis = 0; axis < 3; axis++) {
        const double origin = grid->box.lo.v[axis], across = (double)grid->across[axis];
        range.lo[axis] = (size_t)fmin(fmax((box->lo.v[axis] - origin) * grid->per_unit, 0), across);
        range.hi[axis] = (size_t)fmin(fmax((box->hi.v[axis] - origin) * grid->per_unit + 1, 0), across);
    }
    return range;
}

static size_t cell_at(const qp_dent_grid *grid, size_t x, size_t y, size_t z) {
    return (z * grid->across[1] + y) * grid->across[0] + x;
}

static qp_bounds box_of(const ball *b) {
    const qp_point diagonal = {{1, 1, 1}};
    return (qp_bounds){qp_point_step(b->centre, diagonal, -b->radius), qp_point_step(b->centre, diagonal, b->radius)};
}

/* Counts the balls of each cell in `next`, and lists them too once there is room for that. */
static void spread(qp_dent_grid *grid, size_t count, uint32_t *next) {
    for (uint32_t i = 0; i < count; i++) {
        const ball *b = &grid->balls[i];
        const qp_bounds box = box_of(b);
        const cell_range r = cells_in(grid, &box);
        for (size_t z = r.lo[2]; z < r.hi[2]; z++) {
            for (size_t y = r.lo[1]; y < r.hi[1]; y++) {
                for (size_t cell = cell_at(grid, r.lo[0], y, z); cell < cell_at(grid, r.hi[0], y, z); cell++) {
                    if (grid->listed) {
                        grid->listed[next[cell]] = i;
                        grid->curvature[cell] += 6 * fabs(b->height) * b->sharpness;
                    }
                    next[cell]++;
                }
            }
        }
    }
}

static bool index_balls(qp_dent_grid *grid, size_t count, double narrowest, qp_arena *arena) {
    const qp_point size = qp_point_sub(grid->box.hi, grid->box.lo);
    grid->per_unit = fmin(1 / narrowest, MOST_CELLS_ACROSS / fmax(size.v[0], fmax(size.v[1], size.v[2])));
    for (size_t axis = 0; axis < 3; axis++) grid->across[axis] = (size_t)(size.v[axis] * grid->per_unit) + 1;
    const size_t cells = cell_at(grid, 0, 0, grid->across[2]);
    grid->first = QP_ZEROS(arena, uint32_t, cells + 2);
    grid->curvature = QP_ZEROS(arena, double, cells);
    if (arena->failed) return false;
    spread(grid, count, grid->first + 1);
    grid->listed = QP_ALLOC(arena, uint32_t, qp_counts_to_starts(grid->first + 1, cells));
    if (grid->listed) spread(grid, count, grid->first + 1);
    return grid->listed != NULL;
}

bool qp_implicit_make(qp_implicit *out, const qp_csg_function *stored, qp_arena *arena) {
    const qp_dents *dents = &stored->dents;
    *out = (qp_implicit){.quadric = qp_primitive_quadric(&stored->primitive, (qp_point){{0, 0, 0}}),
                         .narrowest = INFINITY,
                         .strictness = 1 / qp_csg_sag((int)stored->finer),
                         .flat = stored->primitive.kind == QP_PLANE && dents->count == 0,
                         .divider = stored->divider};
    if (dents->count == 0) return true;
    qp_dent_grid *grid = QP_ZEROS(arena, qp_dent_grid, 1);
    ball *balls = QP_ALLOC(arena, ball, dents->count);
    if (!grid || !balls) return false;
    for (size_t i = 0; i < dents->count; i++) {
        const double width = qp_dent_width(&dents->items[i]), radius2 = QP_SUPPORT2 * width * width;
        balls[i] =
            (ball){qp_dent_centre(&dents->items[i]), sqrt(radius2), 1 / radius2, dents->items[i].steps * QP_DENT_STEP};
        const qp_bounds box = box_of(&balls[i]);
        if (i == 0) grid->box = box;
        qp_bounds_add(&grid->box, &box.lo);
        qp_bounds_add(&grid->box, &box.hi);
        out->narrowest = fmin(out->narrowest, width);
    }
    grid->balls = balls;
    out->dents = grid;
    return index_balls(grid, dents->count, out->narrowest, arena);
}

qp_implicit *qp_implicits_make(const qp_csg *csg, qp_arena *arena) {
    qp_implicit *functions = QP_ALLOC(arena, qp_implicit, csg->functions.count);
    for (size_t i = 0; functions && i < csg->functions.count; i++)
        if (!qp_implicit_make(&functions[i], &csg->functions.items[i], arena)) return NULL;
    return functions;
}

double qp_dents_sum(const qp_dent_grid *dents, qp_point p, qp_point *gradient) {
    size_t at[3];
    for (size_t axis = 0; axis < 3; axis++) {
        const double place = (p.v[axis] - dents->box.lo.v[axis]) * dents->per_unit;
        if (!(place >= 0 && place < (double)dents->across[axis])) return 0;
        at[axis] = (size_t)place;
    }
    const size_t cell = cell_at(dents, at[0], at[1], at[2]);
    double sum = 0;
    for (uint32_t i = dents->first[cell]; i < dents->first[cell + 1]; i++) {
        const ball *b = &dents->balls[dents->listed[i]];
        const qp_point d = qp_point_sub(p, b->centre);
        const double q = 1 - b->sharpness * qp_point_dot(d, d);
        if (q <= 0) continue;
        sum += b->height * q * q * q;
        *gradient = qp_point_step(*gradient, d, -6 * b->height * b->sharpness * q * q);
    }
    return sum;
}

double qp_dents_curvature(const qp_dent_grid *dents, const qp_bounds *box) {
    const cell_range r = cells_in(dents, box);
    double most = 0;
    for (size_t z = r.lo[2]; z < r.hi[2]; z++)
        for (size_t y = r.lo[1]; y < r.hi[1]; y++)
            for (size_t cell = cell_at(dents, r.lo[0], y, z); cell < cell_at(dents, r.hi[0], y, z); cell++)
                if (dents->curvature[cell] > most) most = dents->curvature[cell];
    return most;
}
