/* Method quadric: a closed solid as one base quadric with perturbations. See qp_method_entry. */
#ifndef QP_CORE_QUADRIC_QUADRIC_H
#define QP_CORE_QUADRIC_QUADRIC_H

#include "core/method.h"

qp_status qp_quadric_suits(const qp_part_task *task, qp_error *err);
qp_status qp_quadric_encode(const qp_part_task *task, qp_part_result *out, qp_work *work);
qp_status qp_quadric_decode(const uint8_t *payload, size_t size, unsigned lod, qp_mesh *out, qp_work *work);
qp_status qp_quadric_describe(const uint8_t *payload, size_t size, qp_formula *out, qp_work *work);

#endif
