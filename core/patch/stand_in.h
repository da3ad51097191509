/* A dense part with far fewer triangles, so close to it that reducing that instead costs few bytes. Nothing bounds its
 * distance: the proof still has to be against the part itself. */
#ifndef QP_CORE_PATCH_STAND_IN_H
#define QP_CORE_PATCH_STAND_IN_H

#include "core/method.h"

/* Leaves `out` empty unless the part is bare, and much denser than its tolerance needs. False when memory ran
 * out. Release `out` either way. */
bool qp_make_stand_in(const qp_part_task *task, qp_mesh *out, const qp_work *work);

#endif
