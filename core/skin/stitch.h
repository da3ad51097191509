/* Joins shards into one skin. */
#ifndef QP_CORE_SKIN_STITCH_H
#define QP_CORE_SKIN_STITCH_H

#include "core/skin/skin.h"

/* Keeps the shell of the largest area: a part is connected, so any other is a speck between functions that nearly
 * coincide. QP_ERR_BOUND when the shards do not close. Release `out` either way. */
qp_status qp_stitch(const qp_solid *solid, uint64_t seed, qp_skin *out, qp_error *err);

#endif
