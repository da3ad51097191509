/* From a patch as a file gives it to one as qp_nurbs has it. */
#ifndef QP_CORE_SPLINE_INTAKE_H
#define QP_CORE_SPLINE_INTAKE_H

#include "core/spline/nurbs.h"

typedef struct qp_raw_patch {
    uint32_t degree[2], count[2];
    const double *knots[2]; /* count + degree + 1 each; clamped or not */
    double range[2][2];     /* the part that is meant; what lies beyond the knots is ignored */
    const qp_control *net;  /* u runs fastest */
    uint32_t label;
} qp_raw_patch;

/* Refuses a degree or a count of control points that is out of range. Call it before making room for those. */
qp_status qp_check_net_size(int64_t degree, int64_t count, qp_error *err);

/* Refuses coordinates and weights that are out of range. */
qp_status qp_check_controls(const qp_control *net, size_t count, qp_error *err);

/* Checks the patch, and adds the same surface, clamped to its range: as several patches where it is torn by a knot that
 * stands more than `degree` times. A patch that needs neither keeps every value. */
qp_status qp_quilt_add(qp_quilt *quilt, const qp_raw_patch *raw, qp_error *err);

#endif
