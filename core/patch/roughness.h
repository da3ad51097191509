/* Whether a surface is smooth at the size of its flat triangles, which is where a lift can pay. */
#ifndef QP_CORE_PATCH_ROUGHNESS_H
#define QP_CORE_PATCH_ROUGHNESS_H

#include "core/patch/reduce.h"

/* In tolerances: the RMS distance of the pegs around a vertex from the quadratic that fits them best, in the mean over
 * a sample of the vertices. 0 if too few have enough pegs to tell. */
double qp_roughness(qp_reducer *reducer);

#endif
