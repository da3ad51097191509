/* How fast UVs change over a part's surface. */
#ifndef QP_CORE_PATCH_DENSITY_H
#define QP_CORE_PATCH_DENSITY_H

#include "core/scene/scene.h"

/* The most that they change along a unit of length in one triangle; 0 if that has no area. */
double qp_uv_density(const qp_mesh *mesh, const qp_channel *uvs, size_t triangle);

/* The densities that a tenth, and nine tenths, of the textured area stay under, to within an eighth of an octave.
 * They are per `length`, which should be near the tolerance. Both are 0 if no area is textured. */
typedef struct qp_density_range {
    double low, high;
} qp_density_range;

qp_density_range qp_uv_density_range(const qp_mesh *mesh, const qp_channel *uvs, double length);

#endif
