/* Removes the vertices that a skin does not need, so that a flat face keeps only its outline. */
#ifndef QP_CORE_SKIN_THIN_H
#define QP_CORE_SKIN_THIN_H

#include "core/skin/skin.h"

/* Vertices stay on their surfaces, edges and corners; new edges sag by no more than the solid allows. The twins are no
 * longer valid afterwards. False when memory ran out. */
bool qp_thin(qp_skin *skin, const qp_solid *solid);

#endif
