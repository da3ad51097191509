/* Codes the positions of a shape, or one of its channels: an index at each corner, and the values. Equal values are
 * merged first, so that predictions also cross seams and the separate triangles of an STL file. */
#ifndef QP_CORE_ORDERED_LAYER_H
#define QP_CORE_ORDERED_LAYER_H

#include "core/ordered/indices.h"
#include "core/ordered/values.h"

/* One for positions, and one for each kind of channel. */
typedef struct qp_layer_model {
    qp_index_model indices, merged_indices;
    qp_value_model values;
    qp_tally equals;
} qp_layer_model;

/* What all layers of all shapes remember together. */
typedef struct qp_layer_memory {
    qp_echoes echoes;
    qp_sequels sequels;
} qp_layer_memory;

typedef struct qp_layer {
    qp_corner_list list;
    bool indices_known; /* they are those of another layer, and are filled already */
    double *values;     /* `width` for each of list.value_count */
    unsigned width;

    /* For writing. */
    double limit;
    bool through_one;  /* 1 should stay 1 */
    bool may_be_exact; /* where that is smaller than the lattice */

    /* Results, in the arena. */
    const uint32_t *merged; /* at each corner: an index that equal values share */
    uint32_t merged_count;
    const uint32_t *merged_of; /* the same for each value; NULL when each is its own */
    const double *coded;       /* for each merged index: the value as it decodes */
} qp_layer;

static inline const double *qp_layer_decoded(const qp_layer *layer, size_t value) {
    return layer->coded + (layer->merged_of ? layer->merged_of[value] : value) * layer->width;
}

/* Fills the indices and values when reading. False on any failure, which the tape then holds. */
bool qp_code_layer(qp_tape *tape, qp_layer_model *model, qp_layer_memory *memory, qp_layer *layer, qp_arena *arena);

#endif
