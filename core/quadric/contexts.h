/* What a decoder already knows about a cell when it comes to its factor. All of it is computed in integers. */
#ifndef QP_CORE_QUADRIC_CONTEXTS_H
#define QP_CORE_QUADRIC_CONTEXTS_H

#include "core/base/map.h"
#include "core/quadric/evaluate.h"

/* Eight sibling cells of the stream. */
typedef struct qp_coded_group {
    uint64_t key;            /* the parent's */
    int32_t steps[QP_LANES]; /* the factors */
    uint8_t nonzero, open;   /* masks; an open cell has perturbations further down */

    /* From the coarser levels. */
    int8_t distance[QP_LANES]; /* to their surface, in 16ths of a cell, positive inside */
    int8_t normal[3];          /* in 16ths */
    uint8_t curvature, slope;  /* classes */
} qp_coded_group;

enum { QP_CURVATURE_CLASSES = 8, QP_SLOPE_CLASSES = 6 };

/* Groups that are not coded yet read as empty. A zeroed level has no groups. */
typedef struct qp_coded_level {
    qp_grid grid;
    qp_coded_group *groups; /* in Morton order */
    size_t count;
    qp_map group_by_key;
    qp_arena arena;
} qp_coded_level;

/* Fills in what the groups take from the coarser levels, whose exact perturbations are `coarser`.
 * False when memory ran out. */
bool qp_read_coarser_levels(qp_coded_level *level, const qp_field *field, const qp_bumps *coarser, const qp_work *work);

/* Neighbours are sorted into rings by distance, and by whether they lie along the surface or across it. */
enum { QP_OWN_RINGS = 6, QP_RINGS = QP_OWN_RINGS + 6 /* of the level above */ };

typedef struct qp_cell_context {
    int16_t count[QP_RINGS]; /* of perturbations */
    int16_t lean[QP_RINGS];  /* the sum of their signs, each weighted by its magnitude's bit length up to 4 */
    int16_t size, weight;    /* size / weight is the mean bit length of those nearby */
} qp_cell_context;

typedef struct qp_group_context {
    qp_cell_context cell[QP_LANES];
    unsigned groups_around; /* of the 26 */
    uint8_t open_before[3]; /* the open cells of the group before it on each axis */
} qp_group_context;

void qp_context_begin(qp_group_context *context, const qp_coded_level *level, const qp_coded_level *above,
                      const qp_coded_group *group);
/* Takes in a factor that was just coded. */
void qp_context_add_sibling(qp_group_context *context, const qp_coded_group *group, unsigned octant);

#endif
