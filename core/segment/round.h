/* Rounds a quadric's parameters to few binary digits, or to values that others have used. */
#ifndef QP_CORE_SEGMENT_ROUND_H
#define QP_CORE_SEGMENT_ROUND_H

#include "core/csg/lexicon.h"
#include "core/segment/shell.h"

#define QP_GUIDE_POINTS 96U

/* Points of a quadric, where it matters. There are at least three. */
typedef struct qp_guide {
    qp_point at[QP_GUIDE_POINTS];
    size_t count;
    double slack; /* how far the rounded one may be from them */
    double lever; /* a new axis must also serve others, this far away; or 0 */
} qp_guide;

/* Sets its points, from an even share of the triangles and from their outermost corners. */
void qp_guide_over(qp_guide *guide, const qp_shell *shell, qp_tract tract, const qp_implicit *function);

/* Adds the values that it chose to the lexicon. The result is sound, and its positive side is the same. */
qp_primitive qp_round_primitive(const qp_primitive *exact, const qp_guide *guide, qp_lexicon *lexicon);

#endif
