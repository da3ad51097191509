#include "core/quadric/cells.h"

#include <stdlib.h>

#include "core/base/clamp.h"

enum { LONGEST_FACTOR = 25 /* bits */ };

/* One cell, and what is known of it so far. */
typedef struct cell {
    const qp_group_context *around;
    const qp_cell_context *context;
    const qp_coded_group *group;
    unsigned octant;
} cell;

static int at_most(int value, int most) {
    return value < most ? value : most;
}

static bool code(const qp_cell_coder *c, const qp_inputs *inputs, bool bit) {
    return qp_code_modelled(c->coder, &c->model->logistic, inputs, bit);
}

static int distance_class(const qp_coded_group *group, unsigned octant) {
    const int distance = abs(group->distance[octant]);
    return distance < 16 ? distance / 2 : distance < 20 ? 8 : distance < 26 ? 9 : distance < 36 ? 10 : 11;
}

/* A group is never empty, so while it is, much depends on how many likely cells are still to come. */
static qp_weight *siblings_weight(qp_presence_weights *weights, const cell *at) {
    int likely = 0;
    for (unsigned o = at->octant + 1; o < QP_LANES; o++) likely += abs(at->group->distance[o]) < 11;
    const int state = at->group->open ? 2 : at->group->nonzero ? 1 : 0;
    return &weights->siblings[state][at_most(likely, 3)];
}

static void add_presence_inputs(qp_inputs *inputs, qp_presence_weights *weights, unsigned level, const cell *at) {
    static const int16_t saturating[] = {0, 128, 210, 270, 315, 350, 380, 405, 425};
    inputs->count = 0;
    qp_add_input(inputs, &weights->level[level], QP_INPUT_ONE);
    qp_add_input(inputs, &weights->distance[distance_class(at->group, at->octant)], 2 * QP_INPUT_ONE);
    qp_add_context(inputs, &weights->curvature[at->group->curvature]);
    qp_add_context(inputs, &weights->slope[at->group->slope]);
    qp_add_context(inputs, &weights->groups_around[at_most((int)at->around->groups_around / 2, 9)]);
    qp_add_context(inputs, siblings_weight(weights, at));
    for (size_t ring = 0; ring < QP_RINGS; ring++)
        qp_add_input(inputs, &weights->rings[ring], saturating[at_most(at->context->count[ring], 8)]);
}

static bool code_nonzero(const qp_cell_coder *c, const cell *at, bool nonzero) {
    qp_inputs inputs;
    add_presence_inputs(&inputs, &c->model->nonzero, c->level, at);
    qp_add_context(&inputs, &c->model->nonzero_by_level[c->level][distance_class(at->group, at->octant) / 2]);
    return code(c, &inputs, nonzero);
}

static bool code_open(const qp_cell_coder *c, const cell *at, bool open) {
    int beside = 0, nearby = (int)qp_lane_count(at->group->open);
    for (unsigned axis = 0; axis < 3; axis++) {
        const unsigned cells = at->octant >> axis & 1 ? at->group->open : at->around->open_before[axis];
        beside += (int)(cells >> (at->octant ^ 1U << axis) & 1);
        nearby += (int)qp_lane_count(at->around->open_before[axis]);
    }
    qp_inputs inputs;
    add_presence_inputs(&inputs, &c->model->open, c->level, at);
    qp_add_context(&inputs, &c->model->open_neighbours[beside][at_most((nearby + 2) / 3, 3)]);
    qp_add_context(
        &inputs,
        &c->model->open_by_own[at_most((int)(qp_bit_length((uint64_t)abs(at->group->steps[at->octant])) + 1) / 2, 3)]);
    return code(c, &inputs, open);
}

static bool code_sign(const qp_cell_coder *c, const cell *at, bool negative) {
    qp_inputs inputs = {.count = 0};
    for (size_t ring = 0; ring < QP_RINGS; ring++)
        qp_add_input(&inputs, &c->model->sign_rings[ring], qp_within32(40 * at->context->lean[ring], 4 * QP_INPUT_ONE));
    qp_add_input(&inputs, &c->model->sign_distance, 16 * qp_within32(at->group->distance[at->octant], 16));
    qp_add_input(&inputs, &c->model->sign_level[c->level], QP_INPUT_ONE / 2);
    return code(c, &inputs, negative);
}

/* The bit length in unary, then the digits below the leading one; the first two of those are modelled. */
static uint32_t code_magnitude(const qp_cell_coder *c, const cell *at, bool negative, uint32_t magnitude) {
    qp_cell_model *model = c->model;
    const qp_cell_context *context = at->context;
    const int expected = (2 * context->size + 4) / (context->weight + 1); /* in half bits */
    int length = 1;
    for (; length < LONGEST_FACTOR; length++) {
        const int slot = at_most(length, QP_LENGTH_SLOTS) - 1, sign = negative ? -1 : 1;
        qp_inputs inputs = {.count = 0};
        qp_add_context(&inputs, &model->longer[slot]);
        qp_add_context(&inputs, &model->longer_level[c->level][slot]);
        qp_add_context(&inputs, &model->longer_expected[qp_within32(expected - 2 * length, 5) + 5]);
        qp_add_input(&inputs, &model->longer_lean[0],
                     qp_within32(40 * sign * (context->lean[0] + context->lean[1]), 512));
        qp_add_input(&inputs, &model->longer_lean[1],
                     qp_within32(30 * sign * (context->lean[2] + context->lean[3]), 512));
        qp_add_input(&inputs, &model->longer_distance, 24 * (at_most(abs(at->group->distance[at->octant]), 20) - 6));
        qp_add_input(&inputs, &model->longer_crowd, 8 * (at_most(context->weight, 64) - 20));
        if (!code(c, &inputs, (int)qp_bit_length(magnitude) > length)) break;
    }
    uint32_t result = 1;
    for (int digit = length - 2; digit >= 0; digit--) {
        qp_inputs inputs = {.count = 0};
        if (result < 4) qp_add_context(&inputs, &model->mantissa[at_most(length, QP_LENGTH_SLOTS) - 1][result - 1]);
        if (result < 2) qp_add_input(&inputs, &model->mantissa_expected, 64 * qp_within32(expected - 2 * length, 5));
        result = result << 1 | code(c, &inputs, magnitude >> digit & 1);
    }
    return result;
}

static int32_t code_factor(const qp_cell_coder *c, const cell *at, bool must_exist, int32_t steps) {
    if (!must_exist && !code_nonzero(c, at, steps != 0)) return 0;
    const bool negative = code_sign(c, at, steps < 0);
    const int32_t magnitude = (int32_t)code_magnitude(c, at, negative, (uint32_t)abs(steps));
    return negative ? -magnitude : magnitude;
}

void qp_code_group(const qp_cell_coder *c, qp_group_context *context, const qp_coded_group *truth,
                   qp_coded_group *group) {
    for (unsigned o = 0; o < QP_LANES; o++) {
        const cell at = {context, &context->cell[o], group, o};
        const bool last_chance = o == QP_LANES - 1 && !group->nonzero && !group->open;
        if (c->has_factors) group->steps[o] = code_factor(c, &at, last_chance && !c->has_levels_below, truth->steps[o]);
        if (group->steps[o]) {
            group->nonzero |= (uint8_t)(1U << o);
            qp_context_add_sibling(context, group, o);
        }
        if (c->has_levels_below && ((last_chance && !group->nonzero) || code_open(c, &at, truth->open >> o & 1)))
            group->open |= (uint8_t)(1U << o);
    }
}
