/* Method quadric: a closed solid as one base quadric with perturbations. See qp_method_entry. */
#ifndef QP_CORE_QUADRIC_QUADRIC_H
#define QP_CORE_QUADRIC_QUADRIC_H

#include "core/csg/body.h"

qp_status qp_quadric_suits(const qp_part_task *task, qp_error *err);
bool qp_quadric_promises(const qp_part_task *task);
qp_status qp_quadric_encode(const qp_part_task *task, qp_part_result *out, qp_work *work);
qp_status qp_quadric_decode(const qp_stored_parts *stored, unsigned lod, qp_shapes *out, qp_work *work);
qp_status qp_quadric_describe(const qp_stored_parts *stored, qp_descriptions *out, qp_work *work);
qp_bodies_reader qp_quadric_bodies;

#endif
