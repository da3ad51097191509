/* Where witnesses come from: first from the faces and the space around them, then from what the rules get wrong.
 * Counts are of the witnesses that were added and that the present rules fail. */
#ifndef QP_CORE_JOIN_EVIDENCE_H
#define QP_CORE_JOIN_EVIDENCE_H

#include "core/join/sketch.h"
#include "core/measure/proof.h"

/* False when memory ran out. */
bool qp_gather_witnesses(qp_sketch *sketch);

/* Looks for surface that the rules make far from the original, in a mesh of that sag. */
qp_status qp_hunt_strays(qp_sketch *sketch, double sag, size_t *count, qp_error *err);
/* The same at one point of such a mesh. Adds to the count. False when memory ran out. */
bool qp_examine_point(qp_sketch *sketch, qp_point at, double sag, size_t *count);
/* Adds a witness in the gap between the two surfaces, and to the count, if the rules are at fault there. */
bool qp_examine_breach(qp_sketch *sketch, const qp_breach *breach, size_t *count);

#endif
