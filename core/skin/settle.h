/* Brings a stitched skin onto the true surfaces. */
#ifndef QP_CORE_SKIN_SETTLE_H
#define QP_CORE_SKIN_SETTLE_H

#include "core/skin/skin.h"

/* Moves a corner's vertex to where the functions of its triangles meet. */
void qp_settle_vertex(qp_skin *skin, const qp_solid *solid, uint32_t corner);

/* Does that for all. Two faces that should be tangent leave a tiny step where one takes over; such strips are then
 * given to a curved neighbour, so that collapses remove them. False when memory ran out. */
bool qp_settle(qp_skin *skin, const qp_solid *solid);

#endif
