/* The functions of a solid's faces may not suffice to describe it: where two are tangent, the same signs hold inside
 * and outside (Shapiro and Vossler, 1993). Planes that bound no face then tell those places apart.
 * Both are false when memory ran out. */
#ifndef QP_CORE_JOIN_DIVIDERS_H
#define QP_CORE_JOIN_DIVIDERS_H

#include "core/join/sketch.h"

/* Adds the planes through tangent joins, and keeps those through other borders and through apexes in reserve. */
bool qp_propose_dividers(qp_sketch *sketch);
/* Adds planes, from the reserve or else along the octree's axes, while witnesses with the same signs disagree. */
bool qp_divide_conflicts(qp_sketch *sketch);

#endif
