/* The hard edges of a decoded solid. */
#ifndef QP_CORE_SKIN_CREASES_H
#define QP_CORE_SKIN_CREASES_H

#include "core/skin/skin.h"

/* Numbers the groups of corners that share a normal, and appends each corner's. False when memory ran out. */
bool qp_find_wedges(const qp_csg *csg, const qp_skin *skin, qp_indices *out);

#endif
