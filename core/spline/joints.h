/* Tangent continuity across seams and hinges: finding it, and bringing it back (after Mukai, Furukawa, Masuda and
 * Yamato). */
#ifndef QP_CORE_SPLINE_JOINTS_H
#define QP_CORE_SPLINE_JOINTS_H

#include "core/spline/seams.h"

/* Sets the joints of shared seams, and lists the hinges. False when memory ran out. */
bool qp_joints_find(const qp_quilt *quilt, double weld, qp_seams *seams);

/* Closes the gaps at shared seams, poles and corners exactly, and then moves control points as little as makes the
 * joints smooth. False when memory ran out. */
bool qp_quilt_repair(qp_quilt *quilt, const qp_seams *seams);

#endif
