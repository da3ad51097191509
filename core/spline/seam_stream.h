/* Seams to bits and back. `source` is NULL when reading. Both are false when memory ran out; bad bytes fail the coder.
 */
#ifndef QP_CORE_SPLINE_SEAM_STREAM_H
#define QP_CORE_SPLINE_SEAM_STREAM_H

#include "core/entropy/coder.h"
#include "core/spline/seams.h"

/* Which sides and corners meet. They come before the patches, which they help to predict. */
bool qp_code_meetings(qp_coder *coder, const qp_seams *source, size_t patch_count, qp_seams *out);
/* Joints, hinges and contacts, which come after. Also checks that shared sides are alike. */
bool qp_code_joints(qp_coder *coder, const qp_seams *source, const qp_quilt *quilt, qp_seams *out);

#endif
