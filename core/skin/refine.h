/* Halves the edges of a settled skin that sag too far. That is far cheaper than finer tetrahedra. */
#ifndef QP_CORE_SKIN_REFINE_H
#define QP_CORE_SKIN_REFINE_H

#include "core/skin/skin.h"

/* QP_ERR_LIMIT when it takes too many. */
qp_status qp_refine_skin(qp_skin *skin, const qp_solid *solid, qp_error *err);

#endif
