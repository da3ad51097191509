/* Method patch at the lowest effort, for bare geometry. */
#ifndef QP_CORE_PATCH_HASTE_H
#define QP_CORE_PATCH_HASTE_H

#include "core/method.h"

bool qp_haste_suits(const qp_part_task *task);

/* Leaves `out` as it is, and `*done` false, for a part that turns out to need the usual way. */
qp_status qp_patch_in_haste(const qp_part_task *task, qp_part_result *out, bool *done, qp_work *work);

#endif
