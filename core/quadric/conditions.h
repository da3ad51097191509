/* The rows of one level. Surface rows pull the function to zero on the triangles. Side rows, at the centres of cells,
 * keep it near the signed distance, and so keep bubbles away. Strict rows keep its zeros in the band. */
#ifndef QP_CORE_QUADRIC_CONDITIONS_H
#define QP_CORE_QUADRIC_CONDITIONS_H

#include "core/quadric/survey.h"

/* These append, and are false when memory ran out. `near` is the set of cells that the unknowns reach. */

/* A repair's demands that lie in the level. */
bool qp_add_demands(const qp_survey *survey, qp_rows *signs);
bool qp_add_witnesses(const qp_survey *survey, const uint8_t *near, qp_rows *signs);
/* All the rows, those of `signs` included. */
bool qp_gather_rows(qp_survey *survey, const uint8_t *near, const qp_rows *signs, qp_rows *rows);

#endif
