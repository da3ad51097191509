/* Cuts a solid's surface into regions that quadrics fit. */
#ifndef QP_CORE_SEGMENT_SEGMENT_H
#define QP_CORE_SEGMENT_SEGMENT_H

#include "core/method.h"
#include "core/segment/regions.h"

typedef struct qp_segment_limits {
    size_t regions;
    size_t loose;  /* how many more of them may be mere pieces than true faces */
    size_t passes; /* it gives up unless there are faces with one of so many levels of noise */
} qp_segment_limits;

/* Links the shell, unless one quadric fits all of it. QP_ERR_BOUND, and soon, for a surface that is mostly free-form or
 * is past the limits. `levels` are QP_MOST_LEVELS. Release `out` either way. */
qp_status qp_segment(qp_shell *shell, qp_segment_limits limits, qp_regions *out, qp_level_facts *levels, qp_work *work);

#endif
