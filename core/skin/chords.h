/* How far straight edges are from the true surfaces. Each error is scaled so that the solid's sag is the most allowed.
 */
#ifndef QP_CORE_SKIN_CHORDS_H
#define QP_CORE_SKIN_CHORDS_H

#include "core/csg/implicit.h"

/* The signed distance by which a chord leaves a function, where that is largest. `uphill` is the unit gradient. */
double qp_chord_sag(const qp_implicit *f, qp_point a, qp_point b, qp_point *uphill);
/* Of an edge from the curve where two functions meet, or from the surface if they are the same. */
double qp_chord_error(const qp_implicit *f, const qp_implicit *g, qp_point a, qp_point b);

/* The least move that lowers each distance to 0. It stays short where the normals are nearly parallel. */
qp_point qp_meeting_step(const qp_point *normals, const double *distances, size_t count, double damping);

#endif
