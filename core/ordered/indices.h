/* Codes the index at each corner of each triangle, in order. */
#ifndef QP_CORE_ORDERED_INDICES_H
#define QP_CORE_ORDERED_INDICES_H

#include "core/ordered/guesses.h"

enum { QP_MIXED_GUESSES = 1 << 14, QP_RANKS = 8, QP_REFERENCE_BITS = 4, QP_REFERENCES = 1 << QP_REFERENCE_BITS };

/* One for each sort of index, since their habits differ. */
typedef struct qp_index_model {
    qp_weight source[3][QP_SOURCE_COUNT], mixed[QP_MIXED_GUESSES], rank[3][QP_RANKS][4];
    qp_weight missed_after[3][256], missed_despite[3][QP_SOURCE_COUNT][4];
    qp_flag_model run_goes_on[4], recent[3][4], reference[6][QP_REFERENCES];
    qp_tally age[3], jump[6][3];
    uint32_t chosen[6][QP_REFERENCES]; /* how often the writer has lately taken each reference */
} qp_index_model;

/* Fills list->index when reading. False on any failure, which the tape then holds. */
bool qp_code_corner_list(qp_tape *tape, qp_index_model *model, qp_echoes *echoes, const qp_corner_list *list);

#endif
