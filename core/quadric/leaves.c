#include "core/quadric/leaves.h"

#include <stdlib.h>

/* Half the width of the finest perturbation. */
#define FINEST_WIDTH 0.5F

/* Of the gradient's change across a cell: what its curvature can add to the value, with a margin. */
#define BEND_ALLOWANCE 0.5F
/* Of the flatness: finer perturbations that move the surface by less are not looked into. */
#define DETAIL 0.5F

/* ---- Marks ---- */

/* The leading 1 tells the levels apart. */
static uint64_t cell_name(unsigned level, uint64_t key) {
    return UINT64_C(1) << 3 * level | key;
}

bool qp_marked_make(qp_marked *marked, const qp_mark *marks, size_t count, qp_grid grid, qp_arena *arena) {
    *marked = (qp_marked){.grid = grid, .count = count};
    if (!qp_map_init(&marked->strength_by_cell, count * (QP_AROUND + 8 * grid.level), arena)) return false;
    for (const qp_mark *mark = marks; count > 0 && mark < marks + count; mark++) {
        uint64_t around[QP_AROUND];
        qp_morton_around(mark->key, around);
        for (size_t i = 0; i < QP_AROUND; i++) {
            if (around[i] >> 3 * grid.level) continue;
            for (uint64_t name = cell_name(grid.level, around[i]); name > 1; name /= 8) {
                const uint32_t strength = qp_map_get(&marked->strength_by_cell, name);
                if (strength != QP_NONE && strength >= mark->strength) break;
                qp_map_put(&marked->strength_by_cell, name, mark->strength);
            }
        }
    }
    return true;
}

uint32_t qp_marked_strength(const qp_marked *marked, qp_vec p, float width) {
    if (marked->count == 0) return 0;
    qp_grid grid = marked->grid;
    while (grid.width < width) grid = qp_grid_coarser(grid);
    const uint32_t strength = qp_map_get(&marked->strength_by_cell, cell_name(grid.level, qp_grid_key(grid, p)));
    return strength == QP_NONE ? 0 : strength;
}

/* ---- Traversal ---- */

typedef struct level_visit {
    const qp_kernels *kernels;
    const qp_function *function;
    const qp_marked *marked;
    float flatness;
    qp_grid grid;
    qp_leaf_group *groups; /* of this level */
} level_visit;

/* For each cell, the largest squared difference of a vector from that of a sibling across a face. */
static void sibling_changes(const qp_points8 *vectors, float change2[QP_LANES]) {
    static const uint8_t pairs[12][2] = {{0, 1}, {2, 3}, {4, 5}, {6, 7}, {0, 2}, {1, 3},
                                         {4, 6}, {5, 7}, {0, 4}, {1, 5}, {2, 6}, {3, 7}};
    for (size_t o = 0; o < QP_LANES; o++) change2[o] = 0;
    for (size_t i = 0; i < 12; i++) {
        const size_t a = pairs[i][0], b = pairs[i][1];
        const float apart2 = qp_distance2(qp_lane(vectors, a), qp_lane(vectors, b));
        change2[a] = qp_max(change2[a], apart2);
        change2[b] = qp_max(change2[b], apart2);
    }
}

/* `smooth` is the part of the function that is no finer than the cells, and so is nearly quadratic across each. The
 * finer rest is at most `detail` in magnitude. */
static unsigned cells_to_split(const level_visit *v, const qp_samples8 *smooth, const qp_floats8 *detail) {
    const float width = v->grid.width;
    float bend2[QP_LANES], turn2[QP_LANES], slope[QP_LANES];
    qp_points8 normals;
    for (size_t o = 0; o < QP_LANES; o++) {
        slope[o] = qp_max(qp_length(qp_lane(&smooth->gradient, o)), 1e-6F);
        qp_set_lane(&normals, o, qp_scale(qp_lane(&smooth->gradient, o), 1.0F / slope[o]));
    }
    sibling_changes(&smooth->gradient, bend2);
    sibling_changes(&normals, turn2);
    unsigned split = 0;
    for (unsigned o = 0; o < QP_LANES; o++) {
        const qp_vec g = qp_lane(&smooth->gradient, o);
        const float bend = sqrtf(bend2[o]);
        const float swing = width * (0.5F * (fabsf(g.v[0]) + fabsf(g.v[1]) + fabsf(g.v[2])) + BEND_ALLOWANCE * bend);
        const bool crossed = fabsf(smooth->value[o]) <= swing + detail->lane[o];
        const bool detailed = detail->lane[o] > DETAIL * v->flatness * slope[o];
        const bool curved = 0.25F * width * sqrtf(turn2[o]) > v->flatness;
        const bool thin = bend > slope[o] && width > 4 * v->flatness; /* the surface may cross twice */
        split |= (unsigned)(crossed && (detailed || curved || thin)) << o;
    }
    return split;
}

static unsigned marked_cells(const level_visit *v, const qp_leaf_group *group, const qp_points8 *centres) {
    if (!qp_marked_strength(v->marked, group->centre, 2 * group->width) && v->grid.level > 1) return 0;
    unsigned split = 0;
    for (unsigned o = 0; o < QP_LANES; o++) {
        const uint32_t strength = qp_marked_strength(v->marked, qp_lane(centres, o), group->width);
        split |= (unsigned)(strength && group->width * (float)(1U << strength) > 8) << o;
    }
    return split;
}

/* Leaves a 1 in `below` for each cell to split. */
static void visit_group(void *user, size_t index, const qp_bumps *live) {
    const level_visit *v = user;
    qp_leaf_group *group = &v->groups[index];
    const float width = group->width;
    size_t smooth_count = live->count;
    while (smooth_count && live->column[QP_BUMP_RADIUS2][smooth_count - 1] < QP_SUPPORT2 * width * width)
        smooth_count--;
    const qp_bumps coarse = qp_bumps_range(live, 0, smooth_count),
                   fine = qp_bumps_range(live, smooth_count, live->count);

    qp_samples8 smooth;
    qp_floats8 value, detail = {{0}};
    qp_octant_centres(group->centre, width, &smooth.at);
    v->kernels->set_quadric(v->function->base, &smooth);
    v->kernels->add_bumps(&coarse, &smooth);
    memcpy(value.lane, smooth.value, sizeof value.lane);
    v->kernels->bound_bumps(&fine, &smooth.at, 0.5F * width, &value, &detail);

    const unsigned split =
        width > FINEST_WIDTH ? cells_to_split(v, &smooth, &detail) | marked_cells(v, group, &smooth.at) : 0;
    for (size_t o = 0; o < QP_LANES; o++) {
        const bool barred = value.lane[o] > 0 && qp_grid_on_border(v->grid, qp_lane(&smooth.at, o));
        group->value[o] = barred ? -value.lane[o] : value.lane[o];
        group->below[o] = split >> o & 1;
    }
}

static bool evaluate_level(level_visit *v, size_t count, const qp_work *work) {
    qp_box *boxes = qp_malloc(count * sizeof *boxes);
    if (!boxes) return false;
    for (size_t g = 0; g < count; g++) boxes[g] = qp_box_around(v->groups[g].centre, v->grid.width);
    const bool done = qp_bumps_traverse(&v->function->bumps, boxes, count, visit_group, v, work);
    qp_free(boxes);
    return done;
}

static qp_status split_level(qp_leaves *leaves, size_t begin, qp_error *err) {
    const size_t end = leaves->count;
    size_t total = end;
    for (size_t cell = 8 * begin; cell < 8 * end; cell++) total += leaves->items[cell / 8].below[cell % 8];
    if (total > QP_LEAVES_MAX_GROUPS)
        return QP_FAIL(err, QP_ERR_LIMIT, "meshing one part would take over %u octree cells", 8 * QP_LEAVES_MAX_GROUPS);
    if (!QP_RESERVE(leaves, total)) return QP_FAIL_MEMORY(err);
    for (uint32_t cell = 8 * (uint32_t)begin; cell < 8 * end; cell++) {
        qp_leaf_group *group = &leaves->items[cell / 8];
        if (!group->below[cell % 8]) continue;
        group->below[cell % 8] = (uint32_t)leaves->count;
        leaves->items[leaves->count].centre = qp_leaf_centre(leaves->items, cell);
        leaves->items[leaves->count++].width = 0.5F * group->width;
    }
    return QP_OK;
}

static void gather_signs(qp_leaves *leaves) {
    for (size_t g = leaves->count; g-- > 0;) {
        qp_leaf_group *group = &leaves->items[g];
        for (size_t o = 0; o < QP_LANES; o++) {
            unsigned signs = group->value[o] > 0 ? QP_SIGN_INSIDE : QP_SIGN_OUTSIDE;
            if (group->below[o]) {
                signs = 0;
                for (size_t i = 0; i < QP_LANES; i++) signs |= leaves->items[group->below[o]].signs[i];
            }
            group->signs[o] = (uint8_t)signs;
        }
    }
}

qp_status qp_leaves_build(qp_leaves *out, const qp_function *function, const qp_marked *marked, float flatness,
                          const qp_work *work) {
    const float half = marked->grid.half;
    level_visit v = {work->kernels, function, marked, flatness, {1, half, half}, NULL};
    *out = (qp_leaves){0};
    if (!QP_PUSH(out, (qp_leaf_group){.width = half})) return QP_FAIL_MEMORY(work->err);
    for (size_t begin = 0; begin < out->count; v.grid = qp_grid_finer(v.grid)) {
        const size_t end = out->count;
        v.groups = out->items + begin;
        if (!evaluate_level(&v, end - begin, work)) return QP_FAIL_MEMORY(work->err);
        QP_TRY(split_level(out, begin, work->err));
        begin = end;
    }
    gather_signs(out);
    return QP_OK;
}
