/* Codes what groups a shape's triangles: its polygons and its labels. */
#ifndef QP_CORE_ORDERED_FACES_H
#define QP_CORE_ORDERED_FACES_H

#include "core/ordered/tape.h"
#include "core/scene/scene.h"

enum { QP_REMEMBERED_CORNERS = 8 };

typedef struct qp_face_model {
    qp_flag_model has_polygons, same_size[4][4], fan[2], as_before;
    qp_tally size, corner[4];
    uint32_t pattern[QP_REMEMBERED_CORNERS + 1][QP_REMEMBERED_CORNERS]; /* by size: the last that was no fan */

    qp_flag_model has_labels, new_label[2][3], earlier_label;
    qp_tally label_change;
    uint32_t label, label_before;
} qp_face_model;

/* Both fill their part of the shape when reading, and are false on any failure, which the tape then holds.
 * `joined`, zeroed at first, tells for each triangle whether it is of the same polygon as the one before. */
bool qp_code_polygons(qp_tape *tape, qp_face_model *model, qp_shape *shape, uint8_t *joined);
bool qp_code_shape_labels(qp_tape *tape, qp_face_model *model, qp_shape *shape, const uint8_t *joined);

#endif
