/* Method quadric for machined parts: several quadrics, joined by set operations. See qp_method_entry. */
#ifndef QP_CORE_JOIN_JOIN_H
#define QP_CORE_JOIN_JOIN_H

#include "core/csg/body.h"

qp_status qp_join_suits(const qp_part_task *task, qp_error *err);
bool qp_join_promises(const qp_part_task *task);
qp_status qp_join_encode(const qp_part_task *task, qp_part_result *out, qp_work *work);
void qp_join_discard(void *coded);
qp_status qp_join_write(qp_part_result *const *results, size_t count, qp_bytes *out, qp_work *work);
qp_status qp_join_decode(const qp_stored_parts *stored, unsigned lod, qp_shapes *out, qp_work *work);
qp_status qp_join_describe(const qp_stored_parts *stored, qp_descriptions *out, qp_work *work);
qp_bodies_reader qp_join_bodies;

#endif
