/* Codes the factors and open flags of eight sibling cells, from their contexts. */
#ifndef QP_CORE_QUADRIC_CELLS_H
#define QP_CORE_QUADRIC_CELLS_H

#include "core/entropy/model.h"
#include "core/quadric/contexts.h"

enum { QP_LEVEL_SLOTS = QP_FIELD_MAX_DEPTH + 1, QP_DISTANCE_CLASSES = 12, QP_LENGTH_SLOTS = 8 };

/* The weights that the factor's and the open flag's models both have. */
typedef struct qp_presence_weights {
    qp_weight level[QP_LEVEL_SLOTS], distance[QP_DISTANCE_CLASSES], curvature[QP_CURVATURE_CLASSES];
    qp_weight slope[QP_SLOPE_CLASSES], groups_around[10], siblings[3][4], rings[QP_RINGS];
} qp_presence_weights;

/* Zero it, then call qp_logistic_init(). */
typedef struct qp_cell_model {
    qp_logistic logistic;
    qp_presence_weights nonzero, open;
    qp_weight nonzero_by_level[QP_LEVEL_SLOTS][QP_DISTANCE_CLASSES / 2];
    qp_weight open_neighbours[4][4], open_by_own[4];
    qp_weight sign_rings[QP_RINGS], sign_distance, sign_level[QP_LEVEL_SLOTS];
    qp_weight longer_level[QP_LEVEL_SLOTS][QP_LENGTH_SLOTS], longer[QP_LENGTH_SLOTS], longer_expected[12];
    qp_weight longer_lean[2], longer_distance, longer_crowd;
    qp_weight mantissa[QP_LENGTH_SLOTS][3], mantissa_expected;
} qp_cell_model;

typedef struct qp_cell_coder {
    qp_coder *coder;
    qp_cell_model *model;
    unsigned level;
    bool has_factors, has_levels_below;
} qp_cell_coder;

/* `truth` is the group to write, or all zeros when reading. `group` receives what was coded; it is never empty. */
void qp_code_group(const qp_cell_coder *c, qp_group_context *context, const qp_coded_group *truth,
                   qp_coded_group *group);

#endif
