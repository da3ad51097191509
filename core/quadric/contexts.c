#include "core/quadric/contexts.h"

#include <stdlib.h>

#include "core/base/clamp.h"
#include "core/entropy/coder.h"

/* ---- The coarser surface ---- */

typedef struct survey {
    const qp_kernels *kernels;
    const qp_field *field;
    qp_coded_level *level;
} survey;

/* In subunits. */
static int64_t exact_base(const qp_field *field, qp_vec at) {
    const int32_t *c = field->base;
    const int64_t x = (int64_t)(2 * at.v[0]), y = (int64_t)(2 * at.v[1]), z = (int64_t)(2 * at.v[2]);
    const int64_t one = INT64_C(1) << (field->depth - 1);
    const int64_t sum = x * ((c[0] * x + c[3] * y + c[4] * z) / one + c[6]) + y * ((c[1] * y + c[5] * z) / one + c[7]) +
                        z * (c[2] * z / one + c[8]);
    return sum / one + c[9];
}

/* The sum of the values, negated where an even number of the octant's `axes` are upper. */
static int64_t difference(const int64_t value[QP_LANES], unsigned axes) {
    int64_t sum = 0;
    for (unsigned o = 0; o < QP_LANES; o++) sum += qp_lane_count(o & axes) % 2 ? value[o] : -value[o];
    return sum;
}

/* Within a few percent of the Euclidean length, and never 0. */
static int64_t rough_length(const int64_t v[3]) {
    int64_t largest = 0, sum = 0;
    for (size_t axis = 0; axis < 3; axis++) {
        sum += llabs(v[axis]);
        if (llabs(v[axis]) > largest) largest = llabs(v[axis]);
    }
    return (5 * largest + 3 * sum) / 8 + 1;
}

static void survey_group(void *user, size_t index, const qp_bumps *live) {
    const survey *s = user;
    qp_coded_group *group = &s->level->groups[index];
    const qp_grid grid = s->level->grid;
    qp_points8 centres;
    qp_octant_centres(qp_grid_centre(qp_grid_coarser(grid), group->key), grid.width, &centres);
    int64_t value[QP_LANES] = {0};
    s->kernels->exact_sums(live, &centres, value);
    for (size_t o = 0; o < QP_LANES; o++)
        value[o] = value[o] / QP_EXACT_ONE + exact_base(s->field, qp_lane(&centres, o));

    const int64_t rise[3] = {difference(value, 1), difference(value, 2), difference(value, 4)}; /* over four cells */
    const int64_t twist[3] = {difference(value, 3), difference(value, 5), difference(value, 6)};
    const int64_t slope = rough_length(rise);
    for (size_t o = 0; o < QP_LANES; o++) group->distance[o] = (int8_t)qp_between(64 * value[o] / slope, -63, 63);
    for (size_t axis = 0; axis < 3; axis++) group->normal[axis] = (int8_t)(16 * rise[axis] / slope);
    group->curvature =
        (uint8_t)qp_between(qp_bit_length((uint64_t)(128 * rough_length(twist) / slope)), 0, QP_CURVATURE_CLASSES - 1);
    group->slope = (uint8_t)qp_between(slope / (QP_FIELD_SUBUNITS * (int64_t)grid.width), 0, QP_SLOPE_CLASSES - 1);
}

bool qp_read_coarser_levels(qp_coded_level *level, const qp_field *field, const qp_bumps *coarser,
                            const qp_work *work) {
    qp_box *boxes = QP_ALLOC(&level->arena, qp_box, level->count);
    if (!boxes) return false;
    /* A whole cell each way, though the centres lie at half that: rounding cannot then drop a live perturbation. */
    for (size_t g = 0; g < level->count; g++)
        boxes[g] = qp_box_around(qp_grid_centre(qp_grid_coarser(level->grid), level->groups[g].key), level->grid.width);
    survey s = {work->kernels, field, level};
    return qp_bumps_traverse(coarser, boxes, level->count, survey_group, &s, work);
}

/* ---- Neighbours ---- */

/* Offsets are in half cells. Returns QP_RINGS for one too far away to matter. */
static unsigned ring_of(const int offset[3], const int8_t normal[3], bool above) {
    const int distance2 = offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2];
    const int height = offset[0] * normal[0] + offset[1] * normal[1] + offset[2] * normal[2];
    const unsigned across = height * height > 100 * distance2; /* within about 50 degrees of the normal */
    if (above) return distance2 > 43 ? QP_RINGS : QP_OWN_RINGS + across + (distance2 > 19 ? 4 : distance2 > 3 ? 2 : 0);
    return distance2 > 24 ? QP_RINGS : across + (distance2 > 12 ? 4 : distance2 > 4 ? 2 : 0);
}

/* `at` is relative to the group's centre. */
static void add_neighbour(qp_group_context *context, const qp_coded_group *group, const int at[3], int32_t steps,
                          bool above, unsigned first_octant) {
    const int length = (int)qp_bit_length((uint64_t)abs(steps)), lean = length < 4 ? length : 4;
    for (unsigned o = first_octant; o < QP_LANES; o++) {
        const int offset[3] = {at[0] - (o & 1 ? 1 : -1), at[1] - (o & 2 ? 1 : -1), at[2] - (o & 4 ? 1 : -1)};
        const unsigned ring = ring_of(offset, group->normal, above);
        if (ring == QP_RINGS) continue;
        qp_cell_context *cell = &context->cell[o];
        const int weight = above ? 1 : ring < 2 ? 8 : ring < 4 ? 4 : 2;
        cell->count[ring]++;
        cell->lean[ring] = (int16_t)(cell->lean[ring] + (steps < 0 ? -lean : lean));
        cell->size = (int16_t)(cell->size + weight * (above ? length - 1 : length));
        cell->weight = (int16_t)(cell->weight + weight);
    }
}

/* `centre` is that of `other`, relative to the group's, and `pitch` half the spacing of its cells. */
static void add_group(qp_group_context *context, const qp_coded_group *group, const qp_coded_group *other,
                      const int centre[3], int pitch) {
    for (unsigned rest = other->nonzero; rest; rest &= rest - 1) {
        const unsigned o = qp_first_lane(rest);
        int at[3], far = 0;
        for (unsigned axis = 0; axis < 3; axis++) {
            at[axis] = centre[axis] + (o >> axis & 1 ? pitch : -pitch);
            far |= abs(at[axis]) > 5;
        }
        if (!far) add_neighbour(context, group, at, other->steps[o], pitch == 2, 0);
    }
}

static const qp_coded_group *find_group(const qp_coded_level *level, uint64_t key) {
    const uint32_t index = level->count ? qp_map_get(&level->group_by_key, key) : QP_NONE;
    return index == QP_NONE ? NULL : &level->groups[index];
}

void qp_context_begin(qp_group_context *context, const qp_coded_level *level, const qp_coded_level *above,
                      const qp_coded_group *group) {
    *context = (qp_group_context){0};
    uint64_t around[QP_AROUND];
    qp_morton_around(group->key, around);
    /* The parent's 26 neighbours lie in eight groups of the level above: those of the corner ones. */
    for (unsigned corner = 0; corner < 8; corner++) {
        const qp_coded_group *other =
            find_group(above, around[2 * (corner & 1) + 3 * (corner & 2) + 18 * (corner >> 2)] / 8);
        if (!other) continue;
        int centre[3];
        for (unsigned axis = 0; axis < 3; axis++)
            centre[axis] = (corner >> axis & 1 ? 6 : -2) - (group->key >> axis & 1 ? 0 : 4);
        add_group(context, group, other, centre, 2);
    }
    for (int i = 0; i < (int)QP_AROUND; i++) {
        const qp_coded_group *other = i == 13 ? NULL : find_group(level, around[i]);
        if (!other) continue;
        context->groups_around++;
        if (i == 12 || i == 10 || i == 4) context->open_before[i == 12 ? 0 : i == 10 ? 1 : 2] = other->open;
        add_group(context, group, other, (const int[3]){4 * (i % 3 - 1), 4 * (i / 3 % 3 - 1), 4 * (i / 9 - 1)}, 1);
    }
}

void qp_context_add_sibling(qp_group_context *context, const qp_coded_group *group, unsigned octant) {
    const int at[3] = {octant & 1 ? 1 : -1, octant & 2 ? 1 : -1, octant & 4 ? 1 : -1};
    add_neighbour(context, group, at, group->steps[octant], false, octant + 1);
}
