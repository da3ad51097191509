/* A joined solid stores no normals, only the angle from which its edges are hard. */
#ifndef QP_CORE_JOIN_HARD_EDGES_H
#define QP_CORE_JOIN_HARD_EDGES_H

#include "core/scene/scene.h"
#include "core/segment/regions.h"

/* Sets `csg->crease` to the angle that best gives the hard edges of the part's one channel. False when none gives
 * nearly all of them and few others. */
bool qp_choose_crease(const qp_regions *regions, const qp_shape *part, qp_csg *csg);

#endif
