/* Method patch: any triangles, as a reduced base that perturbations may lift. See qp_method_entry. */
#ifndef QP_CORE_PATCH_METHOD_H
#define QP_CORE_PATCH_METHOD_H

#include "core/method.h"

qp_status qp_patch_encode(const qp_part_task *task, qp_part_result *out, qp_work *work);
void qp_patch_discard(void *coded);
qp_status qp_patch_write(qp_part_result *const *results, size_t count, qp_bytes *out, qp_work *work);
qp_status qp_patch_decode(const qp_stored_parts *stored, unsigned lod, qp_shapes *out, qp_work *work);
qp_status qp_patch_describe(const qp_stored_parts *stored, qp_descriptions *out, qp_work *work);

#endif
