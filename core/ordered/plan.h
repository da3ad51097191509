/* The writer's choices for one table of values. Any choice decodes exactly; these only make it small. */
#ifndef QP_CORE_ORDERED_PLAN_H
#define QP_CORE_ORDERED_PLAN_H

#include <math.h>

#include "core/base/map.h"
#include "core/ordered/numbers.h"
#include "core/ordered/predict.h"

typedef struct qp_value_table {
    double *values; /* `width` for each vertex of the walk */
    unsigned width;
    qp_form form;
    bool surface; /* the values are positions */

    /* Unless NULL, the vertex that each of the file's values stands for. */
    const uint32_t *file_order;
    size_t file_count;
} qp_value_table;

typedef struct qp_value_plan {
    int exponent;       /* every value is below 2^exponent in size */
    bool in_file_order; /* else across edges */
    bool mirrored;      /* many values differ from another in their signs alone */
    bool unit;          /* most are vectors of length 1 */
    qp_axis axes[QP_MOST_CHANNEL_WIDTH];
} qp_value_plan;

/* Adds a number to a hash, without its sign. */
static inline uint64_t qp_hash_size(uint64_t hash, double number) {
    return qp_hash(qp_hash(hash + 1) ^ qp_bits_of(fabs(number)));
}

static inline uint64_t qp_hash_sizes(const double *numbers, size_t width) {
    uint64_t hash = 0;
    for (size_t k = 0; k < width; k++) hash = qp_hash_size(hash, numbers[k]);
    return qp_hash(hash);
}

/* Sets the walk's order and the scale of `fixed` by the plan. False when memory ran out. */
bool qp_follow_plan(const qp_value_plan *plan, const qp_value_table *table, qp_walk *walk, qp_fixed_values *fixed);
/* Makes a plan and follows it. Palettes are allocated from `arena`. False when memory ran out. */
bool qp_make_plan(qp_value_plan *plan, const qp_value_table *table, qp_walk *walk, qp_fixed_values *fixed,
                  qp_arena *arena);

#endif
