/* Halves long edges. Boxes fit short triangles far better, and a proof of one is redone only near a change. */
#ifndef QP_CORE_MESH_SUBDIVIDE_H
#define QP_CORE_MESH_SUBDIVIDE_H

#include "core/base/work.h"
#include "core/mesh/surface.h"

/* The same surface, up to the rounding of midpoints, with no edge over `length`; or over a multiple of that, where
 * slivers would multiply too much. Triangles on one edge halve it alike, so no crack opens, but each has new vertices
 * of its own. `*crowded` says that thousands of slivers still overlap in their boxes, so that searches
 * among them will crawl. False when memory ran out. */
bool qp_subdivide(qp_surface *surface, float length, bool *crowded, const qp_work *work);

#endif
