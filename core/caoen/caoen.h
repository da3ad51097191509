/* Method caoen: a closed part of genus 0 or 1 as one Cao En surface. See qp_method_entry. */
#ifndef QP_CORE_CAOEN_CAOEN_H
#define QP_CORE_CAOEN_CAOEN_H

#include "core/method.h"

qp_status qp_caoen_suits(const qp_part_task *task, qp_error *err);
bool qp_caoen_promises(const qp_part_task *task);
qp_status qp_caoen_encode(const qp_part_task *task, qp_part_result *out, qp_work *work);
qp_status qp_caoen_write(qp_part_result *const *results, size_t count, qp_bytes *out, qp_work *work);
qp_status qp_caoen_decode(const qp_stored_parts *stored, unsigned lod, qp_shapes *out, qp_work *work);
qp_status qp_caoen_describe(const qp_stored_parts *stored, qp_descriptions *out, qp_work *work);

#endif
