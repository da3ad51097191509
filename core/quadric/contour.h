/* From a field to triangles. */
#ifndef QP_CORE_QUADRIC_CONTOUR_H
#define QP_CORE_QUADRIC_CONTOUR_H

#include "core/base/work.h"
#include "core/mesh/surface.h"
#include "core/quadric/field.h"

/* The finest level that a level of detail keeps; 0 keeps all. */
unsigned qp_contour_last_level(unsigned depth, unsigned lod);

/* A closed manifold mesh that faces outward, and is empty if the function is nowhere positive. It depends on the
 * field and `lod` alone, down to the last bit. Release `out` even on failure. */
qp_status qp_contour(const qp_field *field, unsigned lod, qp_surface *out, const qp_work *work);

#endif
