/* What a tolerance in the world means for each shape, given where it stands and what it touches. */
#ifndef QP_CORE_SCENE_BUDGET_H
#define QP_CORE_SCENE_BUDGET_H

#include "core/base/arena.h"
#include "core/method.h"

typedef struct qp_shape_budget {
    double tolerance; /* in its own units */
    double stretch;   /* the most that any placement lengthens a distance */
    size_t placements;
    double area_gain, area_gain2; /* the sums, over its placements, of the stretch squared and to the fourth */
} qp_shape_budget;

typedef struct qp_budgets {
    qp_shape_budget *shapes;
    uint8_t **pins; /* for each shape: NULL, or a qp_pin for each vertex */
    bool exact_pins;
} qp_budgets;

/* `world` has the vertices of each placement in turn. A shape that stands nowhere gets `fraction` of its own diagonal.
 * False when memory ran out. */
bool qp_budgets_make(qp_budgets *out, const qp_scene *scene, const qp_mesh *world, double tolerance, double fraction,
                     qp_arena *arena);

/* Adds a part's integrals for each place where its shape stands. */
void qp_deviations_place(qp_deviations *sum, const qp_deviations *part, const qp_shape_budget *shape);

#endif
