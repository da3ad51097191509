/* Codes a table of positions or attribute values exactly, once the triangles between them are known. */
#ifndef QP_CORE_ORDERED_VALUES_H
#define QP_CORE_ORDERED_VALUES_H

#include "core/ordered/plan.h"
#include "core/ordered/repeats.h"

/* One for each sort of value. A stage is a number's place in the order in which its value's numbers are coded. */
typedef struct qp_value_model {
    qp_number_model numbers;
    qp_repeat_model repeats;
    /* Running means. For each stage, the level of the miss in 16ths; for each axis, the bits that each predictor
     * misses by, and for each stage those that the implied offset saves, in 256ths. */
    int32_t usual_miss[QP_SETTINGS][QP_MOST_CHANNEL_WIDTH];
    int32_t record[QP_SETTINGS][QP_MOST_CHANNEL_WIDTH][QP_PREDICTORS];
    int32_t offset_gain[QP_SETTINGS][QP_MOST_CHANNEL_WIDTH];
    int32_t pull[QP_SETTINGS]; /* towards the neighbours' mean, in 1024ths */

    qp_form form; /* the last table's */
    int exponent;
    qp_flag_model same_form, single, corrected, in_file_order, mirrored, unit;
    qp_tally form_kind, form_size, form_exponent, exponent_change;
} qp_value_model;

/* `walk` is made but not ordered. Fills the table's values and form when reading. False on any failure, which the
 * tape then holds. */
bool qp_code_layer_values(qp_tape *tape, qp_value_model *model, qp_sequels *sequels, qp_value_table *table,
                          qp_walk *walk);

#endif
