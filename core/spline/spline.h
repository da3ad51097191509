/* Method spline: all the patches of a shape, as one part. See qp_method_entry. A tolerance of 0 keeps every value. */
#ifndef QP_CORE_SPLINE_SPLINE_H
#define QP_CORE_SPLINE_SPLINE_H

#include "core/method.h"

qp_status qp_spline_suits(const qp_part_task *task, qp_error *err);
qp_status qp_spline_encode(const qp_part_task *task, qp_part_result *out, qp_work *work);
qp_status qp_spline_decode(const qp_stored_parts *stored, unsigned lod, qp_shapes *out, qp_work *work);
qp_status qp_spline_describe(const qp_stored_parts *stored, qp_descriptions *out, qp_work *work);

#endif
