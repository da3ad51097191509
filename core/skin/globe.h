/* The mesh of a lone sphere or ellipsoid: a subdivided octahedron, which is even, symmetric and quick to make. */
#ifndef QP_CORE_SKIN_GLOBE_H
#define QP_CORE_SKIN_GLOBE_H

#include "core/skin/skin.h"

/* Leaves the twins unset. Release `out` either way. */
qp_status qp_globe_make(const qp_primitive *primitive, double sag, qp_skin *out, qp_error *err);

#endif
