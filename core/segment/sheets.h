/* Free-form faces and fillets: one quadric with perturbations, in place of many that each fit a piece. */
#ifndef QP_CORE_SEGMENT_SHEETS_H
#define QP_CORE_SEGMENT_SHEETS_H

#include "core/segment/regions.h"

/* Does that wherever it takes fewer bits, and leaves the regions tidy. False when memory ran out. */
bool qp_merge_into_sheets(qp_regions *regions);

#endif
